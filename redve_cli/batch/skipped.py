"""What a folder holds besides the images to do. All of it is counted, and each picture is named."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from redve_cli.files.formats import is_video_name
from redve_cli.files.images import IMAGE_SUFFIXES, identify

EARLIER_OUTPUT = "earlier output"

# fmt: off
_OTHER_PICTURES = {
    ".bpg", ".cin", ".czi", ".dcm", ".dicom", ".dm3", ".dm4", ".dpx", ".exr", ".flif", ".hdr",
    ".ims", ".jxr", ".kra", ".ktx", ".ktx2", ".lif", ".mrc", ".nd2", ".nii", ".nrrd", ".oib",
    ".ora", ".pam", ".pict", ".psb", ".wbmp", ".wdp", ".x3f", ".xbm", ".xcf", ".xisf",
    ".xpm",
}
# fmt: on
_DRAWINGS = {".ai", ".cur", ".emf", ".eps", ".icns", ".ico", ".pdf", ".svg", ".svgz", ".wmf"}
_NOT_OPENED = {".csv", ".json", ".txt", ".xmp", ".yaml"}  # One may lie beside every image.


@dataclass
class SkippedFiles:
    """A count of each kind of file that is not an input, and a note for each picture among them."""

    counts: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def add(self, kind: str, path: Path | None = None, reason: str = "") -> None:
        self.counts[kind] += 1
        if path:
            self.notes.append(f"Passed over: {path}: {reason}")

    def add_file(self, path: Path) -> None:
        """One that is hidden, or whose name is not an image's."""
        suffix = path.suffix.lower()
        if suffix in _DRAWINGS:
            reason = "It is a drawing, an icon or a document. To restore it, export it as PNG."
            self.add("drawing", path, reason)
        elif is_video_name(path):
            self.add(
                "non-picture",
                path,
                "It is a video. `redve merge` makes one picture from its frames.",
            )
        elif suffix in _NOT_OPENED or not (ending := _ending_by_contents(path)):
            self.add("non-picture")
        elif path.name.startswith(".") and suffix in IMAGE_SUFFIXES:
            self.add("hidden picture", path, "It is hidden. To restore it, name it as an input.")
        else:
            reason = f"It holds a picture, but is not named as one. End its name in {ending}."
            self.add("misnamed picture", path, reason)

    def summary(self) -> str:
        parts = (f"{count} {kind}{'s' * (count > 1)}" for kind, count in self.counts.most_common())
        return f"Passed over: {', '.join(parts)}." if self.counts.total() else ""


def why_unreadable(path: Path) -> str | None:
    """For a picture in a format that redve lacks."""
    suffix = path.suffix.lower()
    if suffix in _OTHER_PICTURES and not path.name.startswith("."):
        return f"redve cannot read {suffix} files. Export it as TIFF or PNG."
    return None


def _ending_by_contents(path: Path) -> str | None:
    with suppress(OSError):
        if path.is_file():  # Opening a pipe would wait for ever.
            with path.open("rb") as file:
                return found.suffixes[0] if (found := identify(file)) else None
    return None
