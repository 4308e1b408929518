"""Expected failures. Each message names the cause and the cure."""


class RedveError(Exception):
    """Base of every error that redve raises on purpose."""

    exit_code = 1


class SettingsError(RedveError, ValueError):
    """Bad usage or configuration, including a bad PSF or denoiser: no image can be done."""

    exit_code = 2


class ImageError(RedveError, ValueError):
    """One image cannot be read, restored or written; the rest of a batch can."""
