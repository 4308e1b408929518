import pytest

import redve_cli
from redve_cli.picture import tiles
from tests.scenes import coins, psnr


@pytest.mark.parametrize(
    "settings", [{"scale": 1}, {"scale": 1, "boundary": "periodic"}, {"scale": 3}]
)
def test_tiles_agree_with_the_whole(settings):
    common = {"psf": "gaussian:1.5", "simulate": True, **settings}
    whole, tiled = (redve_cli.superres(coins(144), tile=tile, **common) for tile in (0, 72))
    assert psnr(tiled.image, whole.image) > (40 if "boundary" in settings else 50)
    assert (len(tiled.history), tiled.denoiser_calls) == (6, 5)
    assert tiled.psnr == pytest.approx(psnr(tiled.image, coins(144)), abs=0.05)


def test_tiles_shrink_to_fit_the_memory(monkeypatch):
    def largest(memory):
        monkeypatch.setattr(tiles, "available_memory", lambda: memory)
        plan = tiles.plan_tiles((4000, 6000), tiles.Tiling.for_plane(21, 1, 600, 1300**2), 1, None)
        return max(len(tile.extents[0].seen) * len(tile.extents[1].seen) for tile in plan)

    assert largest(2**40) < 1.5e6
    assert largest(2**28) * 600 < 2**27
