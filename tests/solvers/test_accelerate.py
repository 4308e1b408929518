import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from redve_cli import SettingsError, accelerate

EXTRAPOLATORS = ["mpe", "rre", "svd-mpe"]


def affine(eigenvalues, seed=0, size=30):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.standard_normal((size, size)))[0]
    matrix, answer = basis * np.resize(eigenvalues, size) @ basis.T, rng.standard_normal(size)
    return lambda x: answer + matrix @ (x - answer), answer


@pytest.mark.parametrize("solver", EXTRAPOLATORS)
@given(
    degree=st.integers(1, 4),
    spare=st.integers(0, 2),
    warmup=st.integers(0, 2),
    seed=st.integers(0, 99),
)
def test_one_cycle_is_exact_on_a_map_of_low_degree(solver, degree, spare, warmup, seed):
    step, answer = affine([0.95, -0.6, 0.5, 0.8][:degree], seed)
    order = degree + spare
    found = accelerate(
        step,
        np.zeros(30),
        solver=solver,
        order=order,
        warmup=warmup,
        iterations=warmup + order + 1,
        tol=0,
    )
    np.testing.assert_allclose(found.x, answer, atol=1e-7)
    assert found.history[-1].gamma_abs_sum >= 1


@pytest.mark.parametrize(
    "settings",
    [
        *({"solver": one} for one in EXTRAPOLATORS),
        *({"solver": "anderson", "anderson_type": t} for t in (1, 2)),
    ],
)
def test_it_beats_plain_steps_and_stays_converged(settings):
    step, answer = affine(np.linspace(0, 0.98, 30))
    plain = accelerate(step, np.zeros(30), solver="fp", iterations=5000, tol=1e-9)
    fast = accelerate(step, np.zeros(30), iterations=5000, tol=1e-9, **settings)
    assert fast.stop_reason == "converged"
    assert fast.history[-1].denoiser_calls < plain.history[-1].denoiser_calls / 3
    late = accelerate(step, np.zeros(30), iterations=800, tol=0, **settings)
    np.testing.assert_allclose(late.x, answer, atol=1e-9)


def test_every_call_is_counted_but_the_last_rows_residual():
    calls = []

    def step(x):
        calls.append(1)
        return x - 0.1 * np.arctan(x - np.arange(4))

    history = accelerate(step, np.full(4, 6.0), iterations=100, tol=0).history
    assert "rejected" in {row.event for row in history}
    assert history[-1].denoiser_calls == len(calls) - 1 > 100


@pytest.mark.parametrize("solver", [*EXTRAPOLATORS, "anderson"])
def test_a_map_with_no_fixed_point_takes_plain_steps(solver):
    found = accelerate(
        lambda x: x + 1, np.zeros(3), solver=solver, iterations=12, safeguard=solver == "anderson"
    )
    assert found.stop_reason == "iterations"
    assert np.isfinite(found.x).all() and found.x.min() >= 12


def test_mpe_falls_back_on_rre_where_its_weights_sum_to_zero():
    points = iter([[1, 0], [2, 1], [0, 0]])
    found = accelerate(lambda x: next(points), [0, 0], order=1, iterations=2, safeguard=False)
    assert found.history[-1].event == "fallback"


def test_nan_is_reported_with_the_last_finite_iterate():
    found = accelerate(lambda x: x + 1 if x[0] < 3 else x * np.nan, np.zeros(2), solver="fp")
    assert (found.stop_reason, found.x[0]) == ("diverged", 3)


def test_frozen_weights_and_final_steps():
    step, _ = affine(np.linspace(0, 0.9, 30))
    history = accelerate(
        step,
        np.zeros(30),
        order=2,
        iterations=12,
        final_steps=4,
        frozen_weights=True,
        safeguard=False,
    ).history
    assert [row.iteration for row in history if row.event] == [3, 6]
    assert history[3].gamma_abs_sum == history[6].gamma_abs_sum


def test_shapes_are_kept_and_a_step_may_work_in_place():
    def halve(x):
        x *= 0.5
        return x

    start = np.ones((2, 3), np.float32)
    found = accelerate(halve, start, tol=1e-6)
    assert (found.x.shape, found.x.dtype, start.min()) == ((2, 3), np.float32, 1)
    assert np.abs(found.x).max() < 1e-5
    assert accelerate(np.cos, 1.0).x == pytest.approx(0.7390851332)


@pytest.mark.parametrize(
    "bad", [{"solver": "newton"}, {"order": 0}, {"tol": -1}, {"anderson_type": 3}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(SettingsError, match=next(iter(bad))):
        accelerate(np.cos, 1.0, **bad)


def test_auto_logs_a_cost_and_shows_each_iterate():
    rates, seen = np.linspace(0.5, 0.99, 4).reshape(2, 2), []
    found = accelerate(
        lambda x: rates * x + 1 - rates,
        np.zeros((2, 2)),
        solver="auto",
        cost=lambda x: np.sum((1 - rates) * (x - 1) ** 2),
        callback=lambda count, x: seen.append((count, x)),
    )
    assert found.stop_reason == "converged" and found.history[-1].denoiser_calls < 40
    assert (
        found.history[0].cost == pytest.approx(np.sum(1 - rates)) and found.history[-1].cost < 1e-12
    )
    assert [count for count, _ in seen] == list(range(len(found.history)))
    np.testing.assert_array_equal(seen[-1][1], found.x)
