"""The training recipes, where PyTorch is installed."""

from functools import partial
from itertools import islice

import numpy as np
import pytest
from scipy import ndimage

import redve_cli
from tests.scenes import SAMPLES, coins, grainy, l_shape, photographed, portrait

torch = pytest.importorskip("torch", reason="only training needs PyTorch")
pytest.importorskip("numba", reason="the extra train has it")


@pytest.fixture(scope="module")
def sources():
    from training.scenes import Sources

    return Sources.read(SAMPLES)


def trained(trainer_for, sources, output, steps=1, **options):
    from training.loop import Run, train

    run = Run(sources, output, steps, **options)
    torch.manual_seed(0)
    train(trainer := trainer_for(run), run)
    return trainer


def test_a_short_run_resumes_and_exports_usable_weights(tmp_path, sources):
    from training.net_trainer import NetTrainer

    first, resumed = (
        trained(NetTrainer, sources, tmp_path / "net.onnx", width=0.2, depth=0.6) for _ in range(2)
    )
    assert torch.equal(first.net.head, resumed.net.head) and len(first.net.head) == 16
    result = redve_cli.deblur(
        coins(), psf="box:3", noise=1, simulate=True, weights=tmp_path / "net.onnx"
    )
    assert result.stop_reason == "schedule" and np.isfinite(result.psnr)


def test_the_command_repeats_a_run_exactly_and_a_seed_changes_it(tmp_path):
    from training.__main__ import main

    heads = []
    for name, seed in (("a", "0"), ("b", "0"), ("c", "1")):
        output = tmp_path / f"{name}.npz"
        main(["blur_mask", str(SAMPLES), "-o", str(output), "--steps", "2", "--seed", seed])
        with np.load(output) as stored:
            heads.append(stored["head"])
    assert np.array_equal(heads[0], heads[1]) and not np.array_equal(heads[0], heads[2])


@pytest.mark.parametrize("side", [48, 130])
def test_every_kind_of_scene_is_a_patch_of_grey_levels_with_a_known_content(sources, side):
    from redve_cli.estimate.diagnosis.findings import CONTENTS
    from training.scenes import KINDS, Scenes

    for kind in KINDS:
        made = [Scenes(sources, {kind: 1})(np.random.default_rng(n), side) for n in range(6)]
        for patch, content in made:
            assert patch.shape[1:] == (side, side) and 0 <= patch.min() <= patch.max() <= 255
            assert content in (*CONTENTS, None)
        assert max(patch.std() for patch, _ in made) > 5, kind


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


def test_the_scorer_runs_as_it_was_trained(tmp_path, monkeypatch, sources):
    from redve_cli.estimate.blur import scorer
    from training.scorer_trainer import ScorerTrainer

    trainer = trained(ScorerTrainer, sources, tmp_path / "scorer.npz")
    monkeypatch.setattr(scorer, "WEIGHTS", tmp_path / "scorer.npz")
    planes = np.random.default_rng(0).standard_normal((1, 70, 45, 4), "f")
    monkeypatch.setattr(scorer, "ATTENTION", 1)
    monkeypatch.setattr("training.scorer_model.HAS_BFLOAT16", False)
    (expected,) = trainer.net(torch.tensor(planes)).tolist()
    assert [one.pooled for one in scorer.maps_of(planes)] == pytest.approx(expected, abs=0.005)


def test_a_kernel_gains_most_where_it_is_right_and_loses_where_it_is_too_wide():
    from redve_cli.estimate.blur.kernel_ops import NO_BLUR
    from redve_cli.operators.kernels import disk
    from training.expected_gain import expected_gains

    moved = np.pad(disk(3), ((4, 0), (0, 6)))
    kernels = [disk(3), moved, disk(2.6), NO_BLUR, disk(6)]
    right, shifted, narrow, none, wide = expected_gains(coins(160).astype("f"), 1, disk(3), kernels)
    assert shifted == pytest.approx(right, abs=0.01) and none == 0
    assert right > narrow + 1 > 1.5 and wide < -1


def test_a_replay_gives_the_new_examples_and_then_old_ones_by_their_odds():
    from training.replay import Replay

    torch.manual_seed(0)
    replay = Replay(2000, 1e-4)
    for first in (0, 2, 4):
        replay.add({"number": np.arange(first, first + 2)})
    replay.odds[:2] = torch.tensor([0, 4])
    numbers = replay.draw()[1]["number"].numpy()
    assert numbers[:2].tolist() == [4, 5]
    np.testing.assert_allclose(np.bincount(numbers) / 250, [0, 4, 1, 1, 1, 1], atol=0.25)


def test_the_images_of_one_example_turn_alike():
    from training.replay import turned

    torch.manual_seed(0)
    small = torch.arange(4).view(1, 1, 2, 2).expand(200, 1, 2, 2)
    large = small[:, 0].repeat_interleave(3, 1).repeat_interleave(3, 2)
    small, large = turned({"small": small, "large": large}).values()
    assert torch.equal(small[:, 0], large[:, ::3, ::3]) and len(small.unique(dim=0)) == 8


def test_a_run_that_would_outlast_its_minutes_ends_with_its_rates_fallen(
    tmp_path, monkeypatch, sources
):
    from types import SimpleNamespace

    from training import loop

    seen = []
    monkeypatch.setattr(loop, "time", SimpleNamespace(monotonic=lambda: 6.0 * len(seen)))
    trainer = SimpleNamespace(parts={}, export=lambda path: None)
    trainer.update = lambda step, progress: seen.append(progress) or {}
    trained(lambda run: trainer, sources, tmp_path / "a.npz", 1000, minutes=1)
    assert seen == pytest.approx(np.arange(10) / 10)


def begun_descent():
    from redve_cli.estimate.blur.descent import Descent
    from redve_cli.estimate.blur.pyramid import ImagePyramid
    from redve_cli.operators import kernels

    scene = ImagePyramid(photographed(coins(160)[:141], l_shape())[0][None].astype("f"))
    return Descent(scene.tiles, kernels.gaussian(1.5, 9), 1)


def test_the_descent_steps_as_it_was_trained(tmp_path, monkeypatch, sources):
    from redve_cli.estimate.blur import descent_network
    from training.descent_model import after_step
    from training.descent_trainer import DescentTrainer

    trainer = trained(DescentTrainer, sources, tmp_path / "descent.npz")
    monkeypatch.setattr(descent_network, "WEIGHTS", tmp_path / "descent.npz")
    descent = begun_descent()
    descent.step(descent.gradient())
    ours = descent.gradient()
    twin = descent.gradient(lambda x: trainer.net(descent_network.Activity.of(x)).detach().numpy())
    assert np.abs(ours - twin).max() < 0.01 * np.abs(ours).max()
    expected = after_step(descent, torch.tensor(ours, dtype=torch.float32)).numpy()
    descent.step(ours)
    np.testing.assert_allclose(descent.kernel, expected / expected.sum(), atol=1e-6)


def test_an_untrained_descent_has_the_scorers_own_gradient():
    from redve_cli.estimate.blur.descent_network import Activity
    from redve_cli.estimate.blur.scorer import maps_of
    from training.descent_model import DescentNet

    descent = begun_descent()
    gradient = descent.gradient(lambda x: DescentNet()(Activity.of(x)).detach().numpy())

    def loss(kernel):
        maps = maps_of(descent.features.planes(kernel / kernel.sum()))
        return maps.scores.pooled - maps.gains.pooled

    change = 2e-4 * gradient / np.linalg.norm(gradient)
    rise = loss(descent.kernel + change) - loss(descent.kernel - change)
    assert rise == pytest.approx(2 * np.vdot(gradient, change), rel=0.05)


def test_the_descent_learns_to_near_the_true_kernel_in_workers_too(tmp_path, sources):
    from training.descent_trainer import DescentTrainer

    alone, shared = (
        trained(DescentTrainer, sources, tmp_path / f"{workers}.npz", workers=workers)
        for workers in (0, 1)
    )
    assert torch.allclose(alone.net.filters[1], shared.net.filters[1], atol=1e-6)
    losses, surrogate = alone._stepped(begun_descent(), l_shape())
    slopes = torch.autograd.grad(surrogate, [*alone.net.parameters()])
    for parameter, slope in zip(alone.net.parameters(), slopes, strict=True):
        parameter.data -= 0.002 * parameter.norm().item() * slope / slope.norm()
    assert alone._stepped(begun_descent(), l_shape())[0].sum() < losses.sum() - 1e-3


def test_the_blur_mask_runs_as_it_was_trained(tmp_path, monkeypatch, sources):
    from redve_cli.estimate.blur.varying import blur_mask
    from redve_cli.operators import kernels
    from training.mask_trainer import MaskTrainer

    trainer = trained(MaskTrainer, sources, tmp_path / "mask.npz")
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


def test_the_shipped_blur_mask_loads_for_more_training(tmp_path):
    from redve_cli.estimate.blur.varying.blur_mask import WEIGHTS
    from training import mask_trainer, unet_file
    from training.net_model import Net

    net = Net(mask_trainer.SHAPE)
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
    from redve_cli.algorithms.unrolled import LearnedSteps, Unrolling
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
            [lambda image, level: torch.tensor(mean(image.numpy(), level))] * 16,
            outlier_net.periodic(),
            schedule(effort, batch),
            batch,
        )

    observed, learned = problem.observed.astype("f"), net.load(None, 1, None).learned
    blur = operator_for(l_shape(), Grid(observed.shape, periodic=True))
    red = Problem(Gaussian(blur, observed), Prior(mean, 5, 0.01), 3)
    steps = steps_for(learned, effort, ModelError(), 3, blur, grey=True)
    run, calls = (
        LearnedSteps(Unrolling(steps, Recorded(observed), learned, 3, 1), red),
        len(steps.calls),
    )
    *_, ours = islice(run.iterates(problem.start.astype("f"), calls, False), calls)
    inside = np.s_[16:-16, 16:-16]  # the weigher's borders, too, wrap only in training
    np.testing.assert_allclose(ours.x[0][inside], twin[0, 0][inside], atol=0.1)


@pytest.mark.parametrize(("name", "width"), [("denoise", 1), ("zoom", 1), ("drawing", 1.3)])
def test_a_restoration_network_trains_on_and_runs_as_it_was_trained(tmp_path, sources, name, width):
    from redve_cli.denoisers.restorer import read_restorer
    from redve_cli.engine.colours import OPPONENT
    from training.restorer_trainer import RestorerTrainer, arrays_of
    from training.scenes import Scenes

    trainer = trained(partial(RestorerTrainer, name), sources, tmp_path / "a.npz", width=width)
    shape, scenes = trainer.recipe.shape, Scenes(sources, {"photograph": 1})
    scale, ours = shape.scales[-1], read_restorer(tmp_path / "a.npz", 1)
    pairs = (trainer.recipe.pair(np.random.default_rng(n), scenes, 96, scale) for n in range(50))
    pair = next(one for one in pairs if one.jpeg and len(one.picture) == 3)
    batch = {name: torch.tensor(one)[None] for name, one in arrays_of(pair, shape).items()}
    twin = trainer.outputs(batch, scale).detach()[0].numpy()
    # Borders wrap only in training, so the product sees the patch among copies of itself.
    tiled, middle = np.tile(pair.picture, (3, 3)), slice(96 * scale, 192 * scale)
    change = ours.change(tiled, pair.damage, pair.jpeg, scale)[:, middle, middle]
    np.testing.assert_allclose(change, np.tensordot(OPPONENT.T, twin, 1), atol=0.2)


def test_the_cascade_trains_on_and_runs_as_it_was_trained(tmp_path, monkeypatch, sources):
    from redve_cli.denoisers import cascade, net
    from training.cascade_trainer import CascadeTrainer

    trainer = trained(CascadeTrainer, sources, tmp_path / "a.npz")
    monkeypatch.setattr(cascade, "WEIGHTS", tmp_path / "a.npz")
    ours = cascade.read_cascade(net.load(None, 1, None).learned, 1, None)
    image, twin = coins()[None, :48, :48].astype("f"), torch.zeros(1, 3, 48, 48)
    twin[:, 0] = torch.tensor(image)
    for network, own in zip(ours.networks[1:3], trainer.nets.values(), strict=True):
        expected = own.periodic()(twin, torch.tensor(10.0))[0, 0].detach()
        found = network(np.tile(image, (3, 3)), 10)[0, 48:96, 48:96]
        np.testing.assert_allclose(found, expected, atol=0.1)
    for name, table in trainer.tables.items():
        np.testing.assert_array_equal(ours.schedules[name], table.detach())


def test_pytorchs_layers_give_what_the_engines_do(monkeypatch):
    from training import layers
    from training.restorer_model import Restorer, Shape

    torch.manual_seed(0)
    monkeypatch.setattr(layers, "PRECISION", torch.float32)
    model = Restorer(Shape(1, ((16, 1, 1), (32, 1, 0)), (2,)))
    inputs, outcomes = (torch.randn(2, 5, 24, 24), torch.ones(2, 1, 1, 1)), []
    for devices in (("cpu",), ()):
        monkeypatch.setattr(layers, "ENGINE_DEVICES", devices)
        output = model(*inputs, torch.zeros(2, model.perceptron[0].in_features - 1), 2)
        outcomes.append([output, *torch.autograd.grad(output.square().sum(), model.parameters())])
    for ours, theirs in zip(*outcomes, strict=True):
        assert (ours - theirs).norm() <= 1e-3 * ours.norm()


@pytest.mark.parametrize("name", ["enlarge", "scratches", "diagnosis", "scorer"])
def test_an_update_never_reads_a_tensor_or_leaves_one_on_the_cpu(
    tmp_path, monkeypatch, sources, name
):
    """A CUDA graph needs both. The device ``meta`` refuses both, and needs no GPU."""
    from training.__main__ import NETWORKS
    from training.loop import Run

    with torch.device("meta"):
        trainer = NETWORKS[name].trainer(Run(sources, tmp_path / "a.npz", 1))
        # Only on CUDA does Adam keep its rate and its count in tensors.
        monkeypatch.setattr(trainer.parts["adam"], "step", lambda: None)
        trainer._learn = trainer._learned
        assert {one.device.type for one in trainer.update(0, 0).values()} == {"meta"}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_workers_do_not_change_a_run(tmp_path, sources):
    from training.restorer_trainer import RestorerTrainer

    alone, helped = (
        trained(partial(RestorerTrainer, "enlarge"), sources, tmp_path / f"{n}.npz", 2, workers=n)
        for n in (0, 1)
    )
    assert torch.equal(alone.restorer.head, helped.restorer.head)


def test_a_simulated_codec_repeats():
    from training.camera.codecs import video_clip

    scene = portrait(128).transpose(2, 0, 1).astype("f")
    frames = np.array([scene[:, n : n + 48, n : n + 48] for n in range(5)])
    for seed in range(6):
        clips = (video_clip(np.random.default_rng(seed), frames, 50)[0] for _ in range(8))
        assert len({one.tobytes() for one in clips}) == 1


def test_the_scratch_network_trains_on_and_gives_a_mask(tmp_path, sources):
    from redve_cli.denoisers.restorer import read_restorer
    from redve_cli.likelihoods.damage import Damage
    from training.scratch_trainer import ScratchTrainer

    trained(ScratchTrainer, sources, tmp_path / "a.npz")
    image = np.full((1, 64, 64), 90, "f")
    image[0, 30:33, 30:33] = 250
    _, logits = read_restorer(tmp_path / "a.npz", 1).change(image, Damage.none(), None, 1)
    assert logits[31, 31] > 0 > logits[10, 50]


def test_the_video_network_trains_on_and_draws_on_a_clean_neighbour(tmp_path, sources):
    from redve_cli.denoisers.restorer import read_restorer
    from redve_cli.likelihoods.damage import Damage
    from training.video_trainer import VideoTrainer

    trained(VideoTrainer, sources, tmp_path / "a.npz")
    clean = portrait(64).transpose(2, 0, 1).astype("f")
    noisy = clean + np.random.default_rng(0).normal(0, 20, clean.shape).astype("f")
    network, damage = read_restorer(tmp_path / "a.npz", 1), Damage.none().with_white_noise(20, 3)
    alone, helped, misled = (
        np.std(noisy + network.change(noisy, damage, None, 1, neighbours=(past, noisy)) - clean)
        for past in (noisy, clean, clean[:, ::-1])
    )
    assert helped < 0.6 * alone and misled < 1.05 * alone


def test_the_diagnosis_runs_as_it_was_trained(tmp_path, monkeypatch, sources):
    from redve_cli.estimate.diagnosis import Diagnosis, features, network
    from training.diagnosis_trainer import DiagnosisTrainer

    trainer = trained(DiagnosisTrainer, sources, tmp_path / "diagnosis.npz")
    monkeypatch.setattr(network, "WEIGHTS", tmp_path / "diagnosis.npz")
    image = grainy(portrait(96), 12)[None, ..., 1].astype("f")
    inputs = (
        features.pixel_features(image),
        features.block_features(image),
        features.file_features(True, None, False, image.size),
    )
    outputs = trainer.net(*(torch.tensor(one)[None].float() for one in inputs))
    twin, ours = Diagnosis.decoded(outputs.detach()[0].numpy()), network.diagnose(image, None)
    assert twin.damage.deviation(1) > 4
    np.testing.assert_allclose(ours.damage.encoded(), twin.damage.encoded(), atol=0.02)
    assert ours.contents == pytest.approx(twin.contents, abs=0.02)
