"""Between an image's channels and the layers that are restored, each as a problem of its own."""

from dataclasses import dataclass

import numpy as np

from redve_cli.denoisers.base import Planes
from redve_cli.picture.holes import filled
from redve_cli.picture.tint import Tint

_LUMA = np.array([65.481, 128.553, 24.966], np.float32) / 255  # BT.601, studio range
_LUMA_BLACK = 16
_FAINT_ALPHA = 6.0  # grey levels: below this, dividing by alpha would only magnify errors


def luma(rgb: Planes, rounded: bool) -> Planes:
    values = _LUMA_BLACK + np.tensordot(_LUMA, rgb, 1)[None]
    return np.rint(values) if rounded else values


def to_linear(planes: Planes) -> Planes:
    """Undo sRGB's curve."""
    curved = 255 * ((np.maximum(planes, 10) / 255 + 0.055) / 1.055) ** 2.4
    return np.where(planes > 10.31, curved, planes / 12.92)


def to_srgb(planes: Planes) -> Planes:
    curved = 255 * (1.055 * (np.maximum(planes, 0.7) / 255) ** (1 / 2.4) - 0.055)
    return np.where(planes > 0.798, curved, planes * 12.92)


def enlarged(planes: Planes, scale: int) -> Planes:
    return planes if scale == 1 else planes.repeat(scale, 1).repeat(scale, 2)


@dataclass(frozen=True, kw_only=True)
class ColourOptions:
    color: str
    linear_light: bool
    #: Whether colour is restored whatever the alpha, and so is not multiplied by it first.
    straight_alpha: bool = False
    #: And whether what the alpha hides is blank, so that the visible colour must be spread there.
    is_cut_out: bool = False


@dataclass(frozen=True)
class Layout:
    """The first layer is the picture: grey, RGB, CMY or luma. A second is alpha, or black ink.

    ``neutral`` is an RGB image with equal channels, which is restored as grey and so stays grey.
    One with a ``tint`` is restored as grey too, and then toned again.
    ``black`` is also set for an alpha that the colour is not multiplied by.
    """

    colours: int
    alpha: bool = False
    black: bool = False
    neutral: bool = False
    luma: bool = False
    rounded: bool = False
    linear: bool = False
    is_cut_out: bool = False
    tint: Tint | None = None

    def split(self, planes: Planes) -> list[Planes]:
        picture, extra = planes[: self.colours], planes[self.colours :]
        if self.is_cut_out:
            picture = filled(picture, extra[0] < _FAINT_ALPHA)
        if self.luma:
            picture = luma(picture, self.rounded)
        elif self.neutral:
            picture = picture.mean(axis=0, keepdims=True) if self.tint else picture[:1]
        if self.linear:
            picture = to_linear(picture)
        if self.alpha:
            picture = picture * (extra / np.float32(255))
        return [picture, extra] if self.alpha or self.black else [picture]

    def picture_noise(self, noise: float) -> float:
        """The level in the first layer, when each channel has this much noise of its own."""
        if not self.luma:
            return noise
        gain = _LUMA.sum() if self.neutral else np.linalg.norm(_LUMA)
        return float(np.hypot(gain * noise, self.rounded / np.sqrt(12)))

    def join(self, layers: list[Planes], plain: Planes) -> Planes:
        """``plain`` is the input at the result's size: it supplies what was not restored."""
        picture, *extra = layers
        if self.alpha:
            extra = [extra[0].clip(0, 255)]
            picture = self._unmultiplied(picture, extra[0], plain)
        if self.linear:
            picture = to_srgb(picture)
        if self.luma:
            rgb = plain[:3]
            picture = rgb + (picture - luma(rgb, rounded=False)) / _LUMA.sum()
        if self.tint:
            picture = self.tint.applied(picture[0])
        elif self.neutral:
            picture = np.broadcast_to(picture, (self.colours, *picture.shape[1:]))
        if self.is_cut_out:
            picture = np.where(extra[0] < 0.5, plain[:-1], picture)
        return np.concatenate([picture, *extra]) if extra else picture

    def _unmultiplied(self, picture: Planes, alpha: Planes, plain: Planes) -> Planes:
        """Where little shows, lean on the input's colour, or that of its visible neighbours."""
        from scipy import ndimage

        opaque = np.concatenate([plain[:-1], np.full_like(alpha, 255)])
        own, visible = self.split(opaque)[0], plain[-1:] > 0.5
        if visible.any() and not visible.all():
            distance, nearest = ndimage.distance_transform_edt(~visible[0], return_indices=True)
            own = np.where((alpha >= 0.5) & (distance < 32), own[:, nearest[0], nearest[1]], own)
        weight = _FAINT_ALPHA * np.exp(-alpha / 32)
        picture = np.where(alpha >= 0.5, picture, own * alpha / 255)
        return np.asarray((255 * picture + weight * own) / (alpha + weight), np.float32)
