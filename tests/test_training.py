"""The training recipes, where PyTorch is installed."""

import multiprocessing
import time

import numpy as np
import pytest

import redve_cli
from tests.scenes import SAMPLES, coins

torch = pytest.importorskip("torch", reason="only training needs PyTorch")


def test_a_short_run_resumes_and_exports_usable_weights(tmp_path):
    from training.export import export
    from training.loop import train
    from training.net_model import Shape
    from training.net_trainer import NetTrainer
    from training.patches import Photographs

    photographs, shape = Photographs(SAMPLES), Shape(16, 16, 1, 1, 1)
    first, resumed = NetTrainer(photographs, shape), NetTrainer(photographs, shape)
    for trainer in (first, resumed):
        train(trainer, 0.001, tmp_path / "net.pt")
    assert torch.equal(first.net.head, resumed.net.head)
    export(resumed.net, resumed.schedule, resumed.weigher, tmp_path / "net.onnx")
    result = redve_cli.deblur(
        coins(), psf="box:3", noise=1, simulate=True, weights=tmp_path / "net.onnx"
    )
    assert result.stop_reason == "schedule" and np.isfinite(result.psnr)


def test_a_helper_adds_its_gradients():
    from training.crew import Crew

    weight = torch.nn.Parameter(torch.full((3,), 4.0))
    crew = Crew([weight], lambda seed, progress: weight.detach() * 2, helpers=1)
    try:
        deadline = time.monotonic() + 60
        while not (mean := crew.averaged_with(torch.zeros(3))).any():
            assert time.monotonic() < deadline
            time.sleep(0.01)
        assert ((mean >= 4) & (mean < 8)).all()  # our one zero, among the helper's eights
    finally:
        for child in multiprocessing.active_children():
            child.kill()


def test_training_turns_the_image_as_the_product_does():
    from redve_cli.denoisers.turns import turn_for
    from training.unrolled import _turned

    image, seen = np.arange(6, dtype="f").reshape(1, 2, 3), []

    def record(turned, level):
        seen.append(turned.tolist())
        return turned

    for step in range(8):
        back = _turned(record, torch.tensor(image), None, turn_for(step))
        assert seen[-1] == turn_for(step).applied(image).tolist()
        assert back.tolist() == turn_for(step).undone(np.array(seen[-1])).tolist() == image.tolist()
    assert len({str(one) for one in seen}) == 8


def test_the_judge_runs_as_it_was_trained(tmp_path, monkeypatch):
    from redve_cli.estimate.blur import judge
    from training.album import studies
    from training.loop import train
    from training.patches import Photographs
    from training.train_judge import JudgeTrainer

    photographs = Photographs(SAMPLES)
    trainer = JudgeTrainer(photographs, studies(photographs, 1, tmp_path / "studies"))
    train(trainer, 0.001, tmp_path / "judge.pt")
    trainer.net.export(tmp_path / "judge.npz")
    monkeypatch.setattr(judge, "WEIGHTS", tmp_path / "judge.npz")
    monkeypatch.setattr(judge, "_layers", judge._layers.__wrapped__)
    planes = np.random.default_rng(0).standard_normal((1, 70, 45, 4), "f")
    expected = trainer.net(torch.tensor(planes)).item()
    assert judge.cells_of(planes).verdict == pytest.approx(expected, abs=0.005)


def test_learned_edges_run_as_they_were_trained(tmp_path, monkeypatch):
    import copy

    from redve_cli.estimate.blur import learned_edges
    from redve_cli.estimate.blur.support import cleaned, likeness
    from training import edge_model
    from training.loop import train
    from training.patches import Photographs
    from training.train_edges import EdgeTrainer

    trainer = EdgeTrainer(Photographs(SAMPLES))
    train(trainer, 0.001, tmp_path / "edges.pt")
    edge_model.export(trainer.net, tmp_path / "edges.npz")
    monkeypatch.setattr(learned_edges, "WEIGHTS", tmp_path / "edges.npz")
    monkeypatch.setattr(learned_edges, "_network", learned_edges._network.__wrapped__)
    canvas, kernel, _ = trainer._pool[0][1]
    ours = copy.deepcopy(canvas).improved(kernel)
    twin = edge_model.improved(trainer.net.periodic(), canvas, kernel).detach().double().numpy()
    twin = cleaned(twin, learned_edges.FAINT)
    assert np.abs(ours - twin).sum() < 0.3 * np.abs(ours - kernel).sum()
    assert likeness(ours, twin) > 0.99
