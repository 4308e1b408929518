"""The ``redve`` command: its subcommands, and how failures become exit codes."""

import atexit
import gc
from typing import Any

import click

from redve_cli.cli.commands import deblur, degrade, denoise, psf, restore, solve, superres
from redve_cli.cli.compare import compare
from redve_cli.cli.completion import completing
from redve_cli.cli.merge import merge
from redve_cli.cli.messages import say
from redve_cli.cli.stopping import INTERRUPTED, say_interrupted, terminate_as_interrupt
from redve_cli.cli.suggestions import check_command
from redve_cli.errors import RedveError

_LARGEST_TILE = 48 * 2**20  # bytes


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            if not ctx.resilient_parsing:
                check_command(self.commands, args)
        except RedveError as error:
            say(f"Error: {error}")
            ctx.exit(error.exit_code)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        from redve_cli.system.resources import (
            fit_within_limits,
            keep_freed_memory,
            lacks_memory,
            memory_advice,
        )

        keep_freed_memory(_LARGEST_TILE)
        atexit.register(gc.freeze)  # a last collection would only delay the exit
        try:
            if not set(ctx.args) & set(ctx.help_option_names):
                fit_within_limits()
            with terminate_as_interrupt():
                return super().invoke(ctx)
        except KeyboardInterrupt:
            say_interrupted()
            ctx.exit(INTERRUPTED)
        except RedveError as error:
            say(f"Error: {error}")
            ctx.exit(error.exit_code)
        except BrokenPipeError:
            raise  # Click ends quietly when the reader of stdout has gone.
        except Exception as error:
            if lacks_memory(error):
                say(f"Error: {memory_advice()}")
            elif isinstance(error, OSError):
                name = f": {error.filename}" * bool(error.filename)
                say(f"Error: {error.strerror or error}{name}")
            else:
                raise
            ctx.exit(RedveError.exit_code)


@click.group(
    "redve",
    cls=_Group,
    commands=[
        completing(command)
        for command in (restore, deblur, denoise, superres, merge, solve, compare, degrade, psf)
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="redve", prog_name="redve")
def main() -> None:
    """Undo blur, noise and low resolution with Regularization by Denoising.

    \b
    Examples:
      redve restore photo.jpg
      redve restore holiday/ -o mended/ --page
      redve deblur shaken.jpg --psf motion:15,30
      redve superres small.png --scale 2
      redve merge clip.mp4 --scale 2

    Exit codes: 0 done, 1 an image failed, 2 bad usage or configuration, 130 interrupted.
    """
