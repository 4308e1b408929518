import pytest

torch = pytest.importorskip("torch", reason="only training needs PyTorch")


def test_layers_and_their_gradients_match_pytorch(vectors, monkeypatch):
    from training import layers

    monkeypatch.setattr(layers, "host_vectors", lambda: vectors)
    torch.manual_seed(0)
    # One set of filters serves tiles of 6, in several runs, and tiles of 4.
    shapes = (5, 12, 18, 16), (1, 4, 8, 16), (48, 16, 3, 3), (48,), (16, 48, 3, 3)
    inputs = *images, first, bias, second = [torch.randn(s).requires_grad_() for s in shapes]

    def convolve(x, weight):
        padded = torch.nn.functional.pad(x.permute(0, 3, 1, 2), (1, 1, 1, 1), "circular")
        return torch.nn.functional.conv2d(padded, weight).permute(0, 2, 3, 1)

    def block(x):
        return x + convolve((convolve(x, first) + bias).relu() - bias.relu(), second)

    widen, narrow = layers.Filters(first), layers.Filters(second)
    found = [layers.residual_block(image, widen, bias, narrow) for image in images]
    found[1] = layers.convolution(found[1], widen)
    expected = [block(images[0]), convolve(block(images[1]), first)]

    def with_gradients(outputs):
        return *outputs, *torch.autograd.grad(sum(x.norm() for x in outputs), inputs)

    for ours, theirs in zip(with_gradients(found), with_gradients(expected), strict=True):
        assert (ours - theirs).norm() < 1e-4 * theirs.norm()
