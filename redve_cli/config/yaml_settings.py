"""Settings from a YAML file, which may have come from a stranger."""

import os
import re
from pathlib import Path
from typing import Any

from redve_cli.config.settings import (
    DENOISERS,
    OPERATORS,
    check_name,
    clean_setting,
    is_model_file,
    is_psf_formula,
    operator_file,
)
from redve_cli.config.yaml_entries import LineError, YamlEntry, read_entries
from redve_cli.errors import SettingsError

COMMAND_LINE_ONLY = {
    "scheduler": "a scheduler can run code on this machine",
    "overwrite": "it destroys files",
    "max_pixels": "it lifts a safety limit",
}
_PATHS = ("psf", "mask", "denoiser", "weights", "reference", "log")


def read_settings(path: Path) -> dict[str, Any]:
    """The clean values that the file sets, with paths resolved from its folder."""
    try:
        return _settings(read_entries(path), path.absolute().parent)
    except LineError as error:
        raise SettingsError(f"{path}, {error}") from None


def _settings(entries: list[YamlEntry], folder: Path) -> dict[str, Any]:
    values, lines = {}, dict[str, int]()
    for line, key, value in entries:
        name = key.lower().replace("-", "_").replace(" ", "_").lstrip("_")
        if name in lines:
            raise LineError(line, f"'{name}' is set twice, first on line {lines[name]}. Keep one.")
        lines[name] = line
        try:
            check_name(name)
            if value is not None:
                values[name] = _value(name, value, folder)
        except SettingsError as error:
            raise LineError(line, str(error)) from None
    return values


def _value(name: str, typed: str | list[str], folder: Path) -> Any:
    if isinstance(typed, list) and name not in (
        "solvers",
        "strength",
        "shape",
        "voxel",
        "region",
        "mend",
    ):
        raise SettingsError(f"'{name}' takes one value, not a list.")
    if name == "strength" and isinstance(typed, str) and re.fullmatch(r"\d+,\d+", typed):
        raise SettingsError(
            f"{typed} could be one strength or two. Write decimals with a point, or a list as "
            f"[{typed.replace(',', ', ')}]."
        )
    value = clean_setting(name, typed)
    if name in COMMAND_LINE_ONLY and value:
        raise SettingsError(
            f"A config cannot set '{name}', since {COMMAND_LINE_ONLY[name]}. "
            f"Pass --{name.replace('_', '-')} on the command line."
        )
    if name in ("denoiser", "model") and value.lower().endswith(".pth"):
        raise SettingsError(
            f"A config cannot name a .pth file. If you trust it, pass it with --{name} on the "
            "command line, or save it as .safetensors."
        )
    if name == "model" or (name == "start" and "." in value):
        return str(_resolve(value, folder))
    if name == "operator" and value.partition(":")[0] in OPERATORS:
        file = operator_file(value)
        return value.removesuffix(file) + str(_resolve(file, folder)) if file else value
    if name in ("denoiser", "operator") and (name == "operator" or not is_model_file(value)):
        if value in DENOISERS:
            return value
        raise SettingsError(
            "A config cannot name a module:function, since that runs code. "
            f"If you trust it, pass it with --{name} on the command line."
        )
    if name == "region" and isinstance(value, str):
        return str(_resolve(value, folder))
    if name not in _PATHS or (name == "psf" and is_psf_formula(value)):
        return value
    return _log_path(value, folder) if name == "log" else str(_resolve(value, folder))


def _resolve(value: str, folder: Path) -> Path:
    value = value.replace("\\", "/")  # So that a config written on Windows works elsewhere.
    if value.startswith("//"):
        # Merely opening such a path makes Windows log in to the host that it names.
        raise SettingsError("A config cannot name a network path. Pass it on the command line.")
    return folder / (os.path.expanduser(value) if value.startswith("~/") else value)  # noqa: PTH111


def _log_path(value: str, folder: Path) -> str:
    """The one place where a config chooses what is written, so it is kept close to home."""
    path, home = Path(os.path.realpath(_resolve(value, folder))), folder.resolve()
    hidden = path.is_relative_to(home) and any(p[0] == "." for p in path.relative_to(home).parts)
    is_folder = value.endswith(("/", "\\"))
    if not path.is_relative_to(home) or hidden or not (is_folder or path.suffix.lower() == ".csv"):
        raise SettingsError(
            "A config's log must be a .csv file, or a folder ending in /, inside the config's own "
            "folder. Pass --log to write elsewhere."
        )
    return f"{path}/" if is_folder else str(path)
