"""Size limits, checked on a file's header before anything large is allocated."""

from redve_cli.errors import ImageError

MAX_PSF_SIDE = 2048
MAX_PSF_VOXELS = 2**25
MAX_PSF_TEXT_BYTES = 32 * 2**20
MAX_METADATA_BYTES = 64 * 2**20
MAX_PAGES = 10_000  # Each costs time and memory however small it is.
MAX_FRAMES = 100_000
_PIXELS_PER_EXTRA_PAGE = 25_000


def check_frame_count(count: int) -> None:
    if count > MAX_FRAMES:
        raise ImageError(
            f"There are too many frames to merge ({count:,} or more; the limit is "
            f"{MAX_FRAMES:,}). Cut the capture into parts."
        )


class TooManyPixelsError(ImageError):
    """A header announces more than the limit. ``size`` describes what it announces."""

    def __init__(self, message: str, size: str = "") -> None:
        super().__init__(message)
        self.size = size


class PixelBudget:
    """Counts the pixels of all pages of one file."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._pixels = 0
        self._pages = 0

    def check(self, width: int, height: int) -> None:
        """Refuse one page that is too large, without counting it."""
        PixelBudget(self.limit).spend(width, height)

    def refusal(self) -> TooManyPixelsError:
        """For a decoder that found the limit passed, and did not say by how much."""
        return TooManyPixelsError(
            f"it is too large (the limit is {self.limit:,} pixels). Raise --max-pixels if you "
            "trust it and have the memory.",
            f"over {self.limit:,} pixels",
        )

    def spend(self, width: int, height: int, pages: int = 1) -> None:
        if min(width, height, pages) < 1:
            raise ImageError(f"it holds no pixels (its size is {width}x{height}).")
        self._pixels += width * height * pages
        self._pages += pages
        if self._pixels > self.limit:
            size = f"{width}x{height}" if self._pages == 1 else f"{self._pages:,} pages or more"
            raise TooManyPixelsError(
                f"it is too large ({size}, {self._pixels:,} pixels; the limit is "
                f"{self.limit:,}). Raise --max-pixels if you trust it and have the memory.",
                size,
            )
        self.expect_pages(self._pages)

    def expect_pages(self, count: int) -> None:
        most = max(MAX_PAGES, self.limit // _PIXELS_PER_EXTRA_PAGE)
        if count > most:
            raise TooManyPixelsError(
                f"it has too many pages ({count:,} or more; the limit is {most:,}). Split it, or "
                f"raise --max-pixels, which allows a page for every {_PIXELS_PER_EXTRA_PAGE:,}.",
                f"{count:,} pages or more",
            )

    @property
    def most_bytes(self) -> int:
        """For data that are carried along beside the pixels."""
        return max(8 * self.limit, MAX_METADATA_BYTES)
