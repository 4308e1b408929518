import pytest

import redve_cli
from redve_cli.config import Settings
from redve_cli.config.grouping import grouped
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
        plan = tiles.plan_tiles((4000, 6000), 21, grouped(Settings()).blur, None)
        return max(len(tile.rows.seen()) * len(tile.columns.seen()) for tile in plan)

    assert largest(2**40) < 1.5e6
    assert largest(2**28) * 600 < 2**27
