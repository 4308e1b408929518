"""Finding a config by path or name, and layering the sources of settings."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from redve_cli.config.settings import Settings, check_name
from redve_cli.config.values import suggestion
from redve_cli.errors import SettingsError

_SIZING = ("scale", "size")  # Two ways to say one thing: a flag for either overrides both.


def shipped_configs() -> dict[str, Path]:
    """The files of ``configs/``: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_config(config: str | Path) -> Path:
    path = Path(config)
    # Unlike Path's tests, os.path's do not raise on a name that is too long.
    if os.path.exists(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112
        return path
    shipped = shipped_configs()
    name = path.name.lower().removesuffix(".yaml").removesuffix(".yml")
    if name in shipped and path.parent in (Path(), Path("configs")):
        return shipped[name]
    raise SettingsError(
        f"There is no config file '{config}'.{suggestion(name, shipped)} "
        f"Give a YAML file or one of: {', '.join(shipped)}."
    )


def given_settings(
    config: str | Path | None = None, unused: Iterable[str] = (), **overrides: Any
) -> dict[str, Any]:
    """Only what the YAML file and the overrides set. An override of None sets nothing.

    The file's ``unused`` keys are ignored, so that one file serves several commands.
    """
    for name in overrides:
        check_name(name)
    given = {}
    if config is not None:
        from redve_cli.config.yaml_settings import read_settings

        given = read_settings(find_config(config))
        for name in unused:
            given.pop(name, None)
    if overrides.get("overwrite"):
        given.pop("skip_existing", None)
    if any(overrides.get(name) is not None for name in _SIZING):
        given = {name: value for name, value in given.items() if name not in _SIZING}
    return given | {name: value for name, value in overrides.items() if value is not None}


def load_settings(
    config: str | Path | None = None, unused: Iterable[str] = (), **overrides: Any
) -> Settings:
    """The defaults, then the YAML file or shipped config ``config``, then ``overrides``."""
    return Settings(**given_settings(config, unused, **overrides))
