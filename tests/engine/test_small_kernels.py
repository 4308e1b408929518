import numpy as np
import pytest

from redve_cli.engine import direct, gradients


@pytest.mark.parametrize("shape", [(2, 1, 1), (3, 2, 5), (2, 19, 30)])
@pytest.mark.parametrize(("inputs", "outputs"), [(4, 24), (8, 8), (4, 40), (32, 32), (24, 64)])
def test_a_direct_layer_agrees_with_numpy(shape, inputs, outputs, monkeypatch):
    rng = np.random.default_rng(0)
    filters, bias = rng.standard_normal((3, 3, inputs, outputs), "f"), rng.random(outputs, "f")
    layer = direct.DirectLayer(filters, bias, halves=inputs != outputs)
    images = direct.bordered(rng.standard_normal((*shape, inputs), "f"))
    fast = layer(images)
    monkeypatch.setattr(direct, "host_vectors", lambda: None)
    np.testing.assert_allclose(fast, layer(images), atol=1e-4)


def test_filters_that_do_not_fit_never_reach_the_kernel():
    with pytest.raises(ValueError, match="shape"):
        direct.DirectLayer(np.zeros((3, 3, 4, 12), "f"), np.zeros(12, "f"), halves=True)


@pytest.mark.parametrize("shape", [(1, 1, 9), (2, 7, 16), (3, 20, 45)])
def test_strong_edges_agree_with_numpy(shape, monkeypatch):
    planes = np.random.default_rng(0).integers(0, 9, shape).astype("f")
    fast = gradients.strong_edges(planes, 10.5, 0.5)
    monkeypatch.setattr(gradients, "host_vectors", lambda: None)
    for one, other in zip(fast, gradients.strong_edges(planes, 10.5, 0.5), strict=True):
        assert np.array_equal(one, other)


def test_the_gradient_has_its_adjoint():
    rng = np.random.default_rng(0)
    planes, edges = rng.random((2, 5, 7)), rng.random((2, 2, 5, 7))
    assert np.vdot(gradients.gradient(planes), edges) == pytest.approx(
        np.vdot(planes, gradients.gradient_adjoint(edges))
    )
