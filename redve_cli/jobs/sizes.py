"""The size that a job's output will have, and what can be told from it before any work."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from redve_cli.config import Settings
from redve_cli.config.settings import MAX_SCALE
from redve_cli.errors import RedveError, SettingsError
from redve_cli.files.images import announced_size, read_picture
from redve_cli.jobs import Action
from redve_cli.picture.sides import enlarged_side, shrunk_side

if TYPE_CHECKING:
    from redve_cli.files.picture import Picture

Size = tuple[int, int]  # Width and height.
#: The settings that only ``restore`` has a use for.
FOR_RESTORE = ("mend", "save_mask")


def mending(settings: Settings) -> Settings:
    """As ``restore`` has them: it mends what it finds, unless it is told what to mend."""
    return replace(settings, mend=settings.mend or ("auto",))


def check_no_mending(settings: Settings, command: str) -> None:
    if settings.mend or settings.save_mask:
        raise SettingsError(f"{command} has no use for mend or save_mask. Use restore.")


def deblurring(settings: Settings) -> Settings:
    """The same, if they ask for nothing that ``deblur`` does not do."""
    check_no_mending(settings, "deblur")
    if settings.model:
        raise SettingsError("deblur has no use for a model. Use restore, denoise or superres.")
    if wanted := enlargement_asked(settings):
        raise SettingsError(
            f"deblur keeps the size, but the caller or the config sets {wanted}. "
            "Use `redve superres`."
        )
    return settings


def enlarging(settings: Settings) -> Settings:
    """With the scale that ``superres`` takes when it is given neither a scale nor a size."""
    check_no_mending(settings, "superres")
    return (
        settings
        if settings.size or settings.model
        else replace(settings, scale=settings.scale or 2)
    )


def denoising(settings: Settings) -> Settings:
    """With no blur, as ``denoise`` has it. Settings that ask for more are refused."""
    check_no_mending(settings, "denoise")
    if wanted := enlargement_asked(settings):
        raise SettingsError(f"denoise keeps the size, but was given {wanted}. Use superres.")
    names_no_blur = settings.psf is None or str(settings.psf) in ("none", "auto")
    if not names_no_blur or settings.candidate or settings.varying == "on":
        raise SettingsError(
            "denoise removes no blur, but was given --psf, --candidate or --varying. Leave "
            "that out, or use deblur, which removes noise too."
        )
    return replace(settings, psf="none", scale=1 if settings.model else settings.scale)


def enlargement_asked(settings: Settings) -> str | None:
    """The setting that would change the size, in words."""
    if settings.size:
        return f"size {settings.size}"
    return None if (settings.scale or 1) == 1 else f"scale {settings.scale}"


def with_scale_for(picture: "Picture", settings: Settings) -> Settings:
    """Settings with ``scale`` in place of ``size``. All pages share it, and the largest fits.

    With neither, a model's own scale is taken.
    """
    if settings.model and not settings.size:
        from redve_cli.jobs.reading import read_denoiser

        own = read_denoiser(settings).model.scale  # type: ignore[union-attr]
        if own > 1 and settings.scale == 1:
            raise SettingsError(f"The model {settings.model} enlarges by {own}. Use superres.")
        scale = settings.scale or own
        return replace(
            settings, scale=scale, psf="none" if scale == 1 and not settings.mend else settings.psf
        )
    height, width = (max(page.pixels.shape[axis] for page in picture.pages) for axis in (0, 1))
    return _with_scale((width, height), settings)


def _with_scale(size: Size, settings: Settings) -> Settings:
    if settings.size is None:
        return settings
    if settings.simulate:
        raise SettingsError("With --simulate the result has the input's size. Give --scale.")
    wanted, (width, height) = settings.size.split("x"), size
    scale = min(int(new) / old for new, old in zip(wanted, size, strict=True) if new)
    if not 1 <= scale <= MAX_SCALE:
        raise SettingsError(
            f"--size {settings.size} is {scale:.3g} times the image's {width}x{height}, and "
            f"superres enlarges by 1 to {MAX_SCALE}. Give a size from {width}x{height} to "
            f"{MAX_SCALE * width}x{MAX_SCALE * height}."
        )
    return replace(settings, size=None, scale=scale)


def output_size(action: Action, size: Size, settings: Settings) -> Size:
    scale, (width, height) = _with_scale(size, settings).scale or 1, size
    if action == "degrade" or settings.simulate:
        width, height = shrunk_side(width, scale), shrunk_side(height, scale)
    if action == "degrade":
        return width, height
    return enlarged_side(width, scale), enlarged_side(height, scale)


def objection_to(output: Path, source: Path, action: Action, settings: Settings) -> str | None:
    """Why an existing output cannot be this job's: deblur and superres give theirs one name."""
    if settings.model:
        return None
    try:
        # Headers settle nearly every case. They leave out turns, so only the pixels can convict.
        sides, made = announced_size(source), sorted(announced_size(output))
        with suppress(SettingsError):
            if sorted(output_size(action, sides, settings)) == made:
                return None
        picture = read_picture(source, settings.max_pixels)
        size, found = _first_size(picture), _first_size(read_picture(output, settings.max_pixels))
        expected = output_size(action, size, with_scale_for(picture, settings))
    except RedveError:
        return None
    if found == expected:
        return None
    maker = "deblur" if found == size else "superres"
    origin = f"`redve {maker}`" if action == "restore" else "another --scale"
    return (
        f"{output} is {found[0]}x{found[1]}, not the {expected[0]}x{expected[1]} that this run "
        f"makes of {source}. It may come from {origin}. Keep both with -o, or pass --overwrite."
    )


def _first_size(picture: "Picture") -> Size:
    height, width = picture.pages[0].pixels.shape[:2]
    return width, height
