"""For a command line that cannot run, the one that was probably meant."""

# ruff: noqa: PTH110  (Path's tests raise on long or forbidden names)

import os
import shlex
from collections.abc import Mapping, Sequence

import click

from redve_cli.config.values import nearest
from redve_cli.errors import SettingsError

_OTHER_NAMES = {
    **dict.fromkeys(("sharpen", "deconvolve", "unblur"), "deblur"),
    **dict.fromkeys(("fix", "mend", "repair", "enhance"), "restore"),
    **dict.fromkeys(("upscale", "enlarge", "resize", "sr", "super-resolution"), "superres"),
    **dict.fromkeys(("clean", "degrain", "deblock", "dejpeg"), "denoise"),
    **dict.fromkeys(("stack", "fuse", "combine"), "merge"),
    **dict.fromkeys(("benchmark", "race"), "compare"),
    "blur": "degrade",
    "kernel": "psf",
    "help": "--help",
    "version": "--version",
}
_OTHER_FLAGS = {
    **dict.fromkeys(("--kernel", "--blur"), "--psf"),
    **dict.fromkeys(("--force", "-f"), "--overwrite"),
    **dict.fromkeys(("--threads", "--workers", "-j"), "--jobs"),
    "--resume": "--skip-existing",
}
_ENLARGING = ("--scale", "--size", "--align")


def check_command(commands: Mapping[str, click.Command], line: Sequence[str]) -> None:
    """Raise if ``line`` does not start with a command, and what it lacks is plain."""
    if not line or line[0] in (*commands, "-h", "--help", "--version"):
        return
    first, *rest = line
    if named := next((word for word in rest if word in commands), None):
        rest.remove(named)
        raise _suggestion("The command comes first.", named, first, *rest)
    cause = f"'{first}' is not a command."
    if any(os.path.exists(word) or "." in word for word in (rest if first[:1] == "-" else [first])):
        enlarges = any(word.startswith(_ENLARGING) for word in line)
        raise _suggestion(cause, "superres" if enlarges else "restore", *line)
    if name := _OTHER_NAMES.get(first.lower()) or nearest(first.lower(), commands):
        raise _suggestion(cause, name, *rest)


class SuggestingCommand(click.Command):
    """Answers a misplaced option or output with the line that would work."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            try:
                given, extra, _ = self.make_parser(ctx).parse_args(list(args))
            except click.NoSuchOption as error:
                self._check_option(ctx, error.option_name, args)
            except click.UsageError:
                pass  # Click says it better, below.
            else:
                inputs = given.get("inputs")
                files = [*inputs] if isinstance(inputs, tuple) else [given.get("image"), *extra]
                if len(files) > 1 and "output" not in given and "help" not in given:
                    self._check_output([str(one) for one in files], args)
        return super().parse_args(ctx, args)

    def _check_option(self, ctx: click.Context, flag: str, args: list[str]) -> None:
        name, commands = str(self.name), getattr(ctx.find_root().command, "commands", {})
        if name in ("deblur", "denoise") and flag in _ENLARGING:
            raise _suggestion(f"{name} keeps the size, so it has no {flag}.", "superres", *args)
        other = _OTHER_FLAGS.get(flag, f"{flag}s")
        if other in _flags(self):
            mended = (
                word.replace(flag, other, 1) if word.startswith(flag) else word for word in args
            )
            raise _suggestion(f"There is no option {flag}.", name, *mended)
        if owners := [each for each, command in commands.items() if flag in _flags(command)]:
            raise SettingsError(f"{flag} is an option of {', '.join(owners)}, but not of {name}.")

    def _check_output(self, files: Sequence[str], args: list[str]) -> None:
        *inputs, last = files
        if _is_there(last) or not all(map(_is_there, inputs)):
            return
        if len(inputs) > 1 and os.path.splitext(last)[1]:  # noqa: PTH122
            return  # One file cannot take several results, so this is a mistyped input.
        at = len(args) - 1 - args[::-1].index(last)
        cause = f"The input '{last}' does not exist; an output needs -o."
        raise _suggestion(cause, str(self.name), *args[:at], "-o", *args[at:])


def _is_there(name: str) -> bool:
    return name == "-" or os.path.exists(name)


def _flags(command: click.Command) -> list[str]:
    return [flag for option in command.params for flag in (*option.opts, *option.secondary_opts)]


def _suggestion(cause: str, *line: str) -> SettingsError:
    return SettingsError(f"{cause} Did you mean: redve {shlex.join(line)}")
