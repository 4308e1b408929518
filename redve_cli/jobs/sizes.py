"""The size that a job's output will have, and what can be told from it before any work."""

from pathlib import Path

from redve_cli.config import Settings
from redve_cli.errors import ImageError
from redve_cli.files.images import announced_size, read_picture
from redve_cli.jobs import Action

Size = tuple[int, int]  # Width and height.


def output_size(action: Action, size: Size, settings: Settings) -> Size:
    scale, (width, height) = settings.scale or 1, size
    if action == "degrade":
        return width // scale, height // scale
    if settings.simulate:
        return width - width % scale, height - height % scale
    return width * scale, height * scale


def objection_to(output: Path, source: Path, action: Action, settings: Settings) -> str | None:
    """Why an existing output cannot be this job's: deblur and superres give theirs one name."""
    try:
        # Headers settle nearly every case. They leave out turns, so only the pixels can convict.
        expected = output_size(action, announced_size(source), settings)
        if sorted(expected) == sorted(announced_size(output)):
            return None
        size, found = (_upright_size(path, settings) for path in (source, output))
    except ImageError:
        return None
    expected = output_size(action, size, settings)
    if found == expected:
        return None
    maker = "deblur" if found == size else "superres"
    origin = f"`redve {maker}`" if action == "restore" else "another --scale"
    return (
        f"{output} is {found[0]}x{found[1]}, not the {expected[0]}x{expected[1]} that this run "
        f"makes of {source}. It may come from {origin}. Keep both with -o, or pass --overwrite."
    )


def _upright_size(path: Path, settings: Settings) -> Size:
    height, width = read_picture(path, settings.max_pixels).pages[0].pixels.shape[:2]
    return width, height
