"""How cores and memory are shared."""

from unittest.mock import Mock

import pytest

from redve_cli.batch import pool
from redve_cli.batch.plan import plan_batch
from redve_cli.config import Settings
from redve_cli.jobs.work import OUTPUTS, FileWork
from tests.cli.support import picture

GIB = 2**30


class Watcher(pool.Pool):
    """A pool that is its own listener, and notes the cores in use whenever it grants some."""

    def __init__(self, settings):
        super().__init__(FileWork("degrade", settings), self, cores=2, memory=4 * GIB)
        self.shares, self.statuses = set(), []

    def _hand_out_cores(self):
        super()._hand_out_cores()
        self.shares.add(tuple(worker.cores for worker in self._workers if worker.cores))

    def advanced(self, job, stage, fraction):
        pass

    def waiting(self):
        pass

    def finished(self, outcome):
        self.statuses.append(outcome.status)


@pytest.mark.parametrize(("need", "allowed"), [(GIB, {(1,), (1, 1)}), (5 * GIB, {(2,)})])
def test_small_images_get_a_core_each_and_large_ones_take_turns(need, allowed, monkeypatch):
    monkeypatch.setattr(pool, "memory_needed", lambda pixels: need)
    for index in range(6):
        picture(f"in/{index}.png")
    settings = Settings(psf="box:3")
    watcher = Watcher(settings)
    watcher.run(plan_batch(OUTPUTS["degrade"], ["in"], "out", settings).jobs)
    assert watcher.statuses == ["ok"] * 6
    assert set() < watcher.shares - {()} <= allowed


@pytest.mark.parametrize(("platform", "workers"), [("win32", 61), ("linux", 128)])
def test_windows_gets_no_more_workers_than_it_can_wait_for(platform, workers, monkeypatch):
    started = []

    def idle(work):
        started.append(Mock(job=None))
        return started[-1]

    monkeypatch.setattr(pool, "sys", Mock(platform=platform))
    monkeypatch.setattr(pool, "_Worker", idle)
    monkeypatch.setattr(pool, "wait", Mock(side_effect=InterruptedError))
    with pytest.raises(InterruptedError):
        pool.Pool(Mock(), Mock(), cores=128, memory=512 * GIB).run([Mock()] * 200)
    assert len(started) == workers
