"""One small shaken picture, for tests of whole restorations."""

import redve_cli
from tests.scenes import l_shape, photographed, rocket

BLURRED, SHARP = photographed(rocket(64), l_shape(), noise=2)


def deblurred(image=BLURRED, **settings):
    return redve_cli.deblur(image, **{"psf": l_shape(), **settings})
