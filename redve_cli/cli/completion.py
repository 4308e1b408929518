"""Shell completion of values. An option's placeholder in --help says what it takes."""

import click
from click.shell_completion import CompletionItem

from redve_cli.config.loading import shipped_configs
from redve_cli.config.psf_words import PSF_WORDS
from redve_cli.config.settings import DENOISERS, SOLVERS

_PATHS = {"INPUT": "file", "OUT": "file", "FILE": "file", "PATH": "file", "DIR": "dir"}


class _Completed(click.types.StringParamType):
    def __init__(self, words: list[str], path: str | None) -> None:
        self._words, self._path = words, path

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        # A shell offers words or paths, not both: paths, unless a word has been begun.
        words = [word for word in self._words if word.startswith(incomplete)]
        if self._path and not (words and incomplete):
            return [CompletionItem(incomplete, type=self._path)]
        return [CompletionItem(word) for word in words]


def completing(command: click.Command) -> click.Command:
    named = {
        "config": _Completed(list(shipped_configs()), "file"),
        "psf": _Completed(list(PSF_WORDS), "file"),
        "denoiser": _Completed(list(DENOISERS), "file"),
        "solver": _Completed(list(SOLVERS), None),
        "solvers": _Completed(list(SOLVERS), None),
    }
    for parameter in command.params:
        if placeholder := (parameter.metavar or "").rstrip("."):
            choices = placeholder.split("|") if "|" in placeholder else []
            plain = _Completed(choices, _PATHS.get(placeholder))
            parameter.type = named.get(parameter.name or "", plain)
    return command
