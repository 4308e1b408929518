"""The training recipes, where PyTorch is installed."""

import multiprocessing
import time
from itertools import islice

import numpy as np
import pytest
from scipy import ndimage

import redve_cli
from tests.scenes import SAMPLES, coins, l_shape, photographed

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
    export(resumed.net, resumed.schedule, resumed.outlier_net, tmp_path / "net.onnx")
    result = redve_cli.deblur(
        coins(), psf="box:3", noise=1, simulate=True, weights=tmp_path / "net.onnx"
    )
    assert result.stop_reason == "schedule" and np.isfinite(result.psnr)


def test_a_helper_adds_its_gradients():
    from training.workers import GradientWorkers

    weight = torch.nn.Parameter(torch.full((3,), 4.0))
    workers = GradientWorkers([weight], lambda seed, progress: weight.detach() * 2, helpers=1)
    try:
        deadline = time.monotonic() + 60
        while not (mean := workers.averaged_with(torch.zeros(3))).any():
            assert time.monotonic() < deadline
            time.sleep(0.01)
        assert ((mean >= 4) & (mean < 8)).all()  # our one zero, among the helper's eights
    finally:
        for child in multiprocessing.active_children():
            child.kill()


def test_training_turns_the_image_as_the_product_does():
    from redve_cli.denoisers.dihedral import dihedral_for
    from training.unrolled import turned as on_turned

    image, seen = np.arange(6, dtype="f").reshape(1, 2, 3), []

    def record(turned, level):
        seen.append(turned.tolist())
        return turned

    for step in range(8):
        back = on_turned(record, torch.tensor(image), None, dihedral_for(step))
        assert seen[-1] == dihedral_for(step).applied(image).tolist()
        assert (
            back.tolist()
            == dihedral_for(step).undone(np.array(seen[-1])).tolist()
            == image.tolist()
        )
    assert len({str(one) for one in seen}) == 8


def test_the_scorer_runs_as_it_was_trained(tmp_path, monkeypatch):
    from redve_cli.estimate.blur import scorer
    from training.loop import train
    from training.patches import Photographs
    from training.search_data import searched_shots
    from training.train_scorer import ScorerTrainer

    photographs = Photographs(SAMPLES)
    trainer = ScorerTrainer(photographs, searched_shots(photographs, 1, tmp_path / "searches"))
    train(trainer, 0.001, tmp_path / "scorer.pt")
    trainer.net.export(tmp_path / "scorer.npz")
    monkeypatch.setattr(scorer, "WEIGHTS", tmp_path / "scorer.npz")
    monkeypatch.setattr(scorer, "_network", scorer._network.__wrapped__)
    planes = np.random.default_rng(0).standard_normal((1, 70, 45, 4), "f")
    expected = trainer.net(torch.tensor(planes)).item()
    assert scorer.score_map(planes).pooled == pytest.approx(expected, abs=0.005)


def test_learned_edges_run_as_they_were_trained(tmp_path, monkeypatch):
    import copy

    from redve_cli.estimate.blur import learned_edges
    from redve_cli.estimate.blur.kernel_ops import cleaned, kernel_similarity
    from redve_cli.estimate.blur.pyramid import ImagePyramid
    from redve_cli.operators import kernels
    from training import edge_model, unet_file
    from training.loop import train
    from training.patches import Photographs
    from training.train_edges import EdgeTrainer

    trainer = EdgeTrainer(Photographs(SAMPLES))
    train(trainer, 0.001, tmp_path / "edges.pt")
    unet_file.export(trainer.net, tmp_path / "edges.npz")
    monkeypatch.setattr(learned_edges, "WEIGHTS", tmp_path / "edges.npz")
    # A pyramid's first levels are nearly all border, which wraps only in training.
    scene, kernel = (
        ImagePyramid(photographed(coins(200), l_shape())[0][None].astype("f")),
        kernels.gaussian(1.2, 13),
    )
    edges = learned_edges.LearnedEdges(scene.tiles(1), scene.contrast, kernel)
    ours = copy.deepcopy(edges).improved(kernel)
    twin = edge_model.improved(trainer.net.periodic(), edges, kernel).detach().double().numpy()
    twin = cleaned(twin, learned_edges.FAINT)
    assert np.abs(ours - twin).sum() < 0.3 * np.abs(ours - kernel).sum()
    assert kernel_similarity(ours, twin) > 0.99


def test_the_blur_mask_runs_as_it_was_trained(tmp_path, monkeypatch):
    from redve_cli.estimate.blur.varying import blur_mask
    from redve_cli.operators import kernels
    from training import unet_file
    from training.loop import train
    from training.patches import Photographs
    from training.train_blur_mask import MaskTrainer

    trainer = MaskTrainer(Photographs(SAMPLES))
    train(trainer, 0.001, tmp_path / "mask.pt")
    unet_file.export(trainer.net, tmp_path / "mask.npz")
    monkeypatch.setattr(blur_mask, "WEIGHTS", tmp_path / "mask.npz")
    monkeypatch.setattr(blur_mask, "_NEIGHBOURS", [(0, 1)])  # training has no smoothing
    pixels, kernel = coins(160).astype("f"), kernels.motion(9, 30)
    planes = torch.tensor(blur_mask.mask_planes(pixels, kernel))[None]
    expected = (planes - trainer.net.periodic()(planes, torch.ones(())))[0, 0].detach().numpy()
    middle = np.s_[48:-48, 48:-48]  # the borders wrap only in training
    assert expected[middle].std() > 0.01
    np.testing.assert_allclose(
        blur_mask.blur_logits(pixels, kernel)[middle], expected[middle], atol=0.005
    )


def test_the_shipped_edges_load_for_more_training(tmp_path):
    from redve_cli.estimate.blur.learned_edges import WEIGHTS
    from training import edge_model, unet_file
    from training.net_model import Net

    net = Net(edge_model.SHAPE)
    unet_file.load(net, WEIGHTS)
    unet_file.export(net, tmp_path / "again.npz")
    with np.load(WEIGHTS) as shipped, np.load(tmp_path / "again.npz") as again:
        assert again["description"] == shipped["description"]
        for name in set(shipped.files) - {"description"}:
            np.testing.assert_allclose(again[name], shipped[name], atol=1e-5)


@pytest.mark.parametrize("channels", [1, 3])
def test_a_town_after_dark_is_mostly_dark_with_lamps_past_white(channels):
    from training.camera.city import after_dark

    day = np.linspace(-1e-7, 1, channels * 200**2, dtype="f").reshape(channels, 200, 200)
    nights = np.array([after_dark(np.random.default_rng(seed), day) for seed in range(8)])
    assert nights.shape[1:] == day.shape and nights.min() >= 0
    assert np.median(nights) < 0.1 and np.median(nights.max(axis=(1, 2, 3))) > 5


@pytest.mark.parametrize("effort", ["fast", "normal", "best"])
def test_the_learned_steps_run_as_they_were_trained(effort):
    """With a mean for a denoiser, since the network's borders wrap only in training."""
    from redve_cli.algorithms.robust_step import Recorded
    from redve_cli.algorithms.schedule import steps_for
    from redve_cli.algorithms.unrolled import LearnedSteps
    from redve_cli.denoisers import net
    from redve_cli.likelihoods.gaussian import Gaussian
    from redve_cli.likelihoods.model_error import ModelError
    from redve_cli.operators import Grid, operator_for
    from redve_cli.problem import Prior, Problem
    from training import unrolled
    from training.problems import pose

    def mean(image, level, turn=None):
        return ndimage.gaussian_filter(image, float(level) / 15, mode="wrap", axes=(-2, -1))

    kept = torch.load(SAMPLES.parent / "training" / "net.pt", weights_only=True)
    schedule, outlier_net = unrolled.LearnedSchedule(), unrolled.OutlierWeightNet()
    schedule.load_state_dict(kept["table"])
    outlier_net.load_state_dict(kept["weigher"])
    problem = pose(np.random.default_rng(0), coins()[None].astype("f"), l_shape(), 1, 3.0)
    batch = problem.batch()
    with torch.no_grad():
        *_, twin = unrolled.scheduled(
            lambda image, level: torch.tensor(mean(image.numpy(), level)),
            outlier_net.periodic(),
            schedule(effort, batch),
            batch,
        )

    observed, learned = problem.observed.astype("f"), net.load(None, 1, None).learned
    blur = operator_for(l_shape(), Grid(observed.shape, periodic=True))
    red = Problem(Gaussian(blur, observed), Prior(mean, 5, 0.01), 3)
    steps = steps_for(learned, effort, ModelError(), 3, blur, grey=True)
    run, calls = LearnedSteps(steps, Recorded(observed), learned, 3, 1, red), len(steps.calls)
    *_, ours = islice(run.iterates(problem.start.astype("f"), calls, False), calls)
    inside = np.s_[16:-16, 16:-16]  # the weigher's borders, too, wrap only in training
    np.testing.assert_allclose(ours.x[0][inside], twin[0, 0][inside], atol=0.1)


@pytest.mark.parametrize("name", ["denoise", "enlarge"])
def test_a_restoration_network_trains_on_and_runs_as_it_was_trained(tmp_path, name):
    from redve_cli.denoisers.base import SHIPPED
    from redve_cli.denoisers.restorer import read_restorer
    from redve_cli.engine.colours import OPPONENT
    from training import restorer_file
    from training.patches import Photographs
    from training.restorer_model import SHAPES
    from training.restorer_trainer import RestorerTrainer, batch_of, random_pair

    photographs, shape = Photographs(SAMPLES), SHAPES[name]
    trainer = RestorerTrainer(photographs, shape)
    restorer_file.load(trainer.restorer, SHIPPED / f"{name}.npz")
    assert np.isfinite(trainer.update(0, 0)[1])
    restorer_file.export(trainer.restorer, tmp_path / "a.npz")

    scale, ours = shape.scales[-1], read_restorer(tmp_path / "a.npz", 1)
    pairs = (random_pair(np.random.default_rng(seed), photographs, 96, scale) for seed in range(50))
    pair = next(one for one in pairs if one.jpeg and len(one.picture) == 3)
    batch = batch_of([pair], shape)
    twin = trainer.restorer(batch.planes, batch.level, batch.told, scale).detach()[0].numpy()
    # Borders wrap only in training, so the product sees the patch among copies of itself.
    tiled, middle = np.tile(pair.picture, (3, 3)), slice(96 * scale, 192 * scale)
    change = ours.change(tiled, pair.damage, pair.jpeg, scale)[:, middle, middle]
    np.testing.assert_allclose(change, np.tensordot(OPPONENT.T, twin, 1), atol=0.2)


def test_the_damage_estimator_runs_as_it_was_trained(tmp_path, monkeypatch):
    from redve_cli.estimate.noise import damage
    from redve_cli.likelihoods.damage import Damage
    from training.loop import train
    from training.patches import Photographs
    from training.train_damage import DamageTrainer, examples

    trainer = DamageTrainer(examples(Photographs(SAMPLES), 12, tmp_path / "examples"))
    train(trainer, 0.003, tmp_path / "damage.pt")
    trainer.export(tmp_path / "damage.npz")
    monkeypatch.setattr(damage, "WEIGHTS", tmp_path / "damage.npz")
    monkeypatch.setattr(damage, "_weights", damage._weights.__wrapped__)
    image = coins()[None].astype("f")
    inputs = np.concatenate(damage.block_features(image)), damage.context(image, None, False)
    twin = trainer.estimator(*(torch.tensor(one)[None] for one in inputs)).detach()[0].numpy()
    ours = damage.estimate_damage(image, None)
    np.testing.assert_allclose(ours.encoded(), Damage.decoded(twin).encoded(), atol=1e-3)
