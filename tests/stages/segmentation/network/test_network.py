import numpy as np
import pytest

from stages.segmentation.network.network import Layer, Network, softmax


def random_network(features, width, classes, dilations=(1, 4, 9)):
    rng = np.random.default_rng(0)

    def layer(outputs, inputs, taps, dilation=1):
        weights = rng.standard_normal((outputs, inputs, taps), np.float32) / (inputs * taps) ** 0.5
        return Layer(weights, rng.standard_normal(outputs, np.float32), dilation)

    inner = [layer(width, width, 3, dilation) for dilation in dilations]
    return Network((layer(width, features, 5), *inner, layer(classes, width, 1)))


def noise(*shape):
    return np.random.default_rng(1).standard_normal(shape, np.float32)


def plain_scores(network, features):
    def convolved(layer, x):
        padded = np.pad(x, ((0, 0), (layer.reach, layer.reach)))
        return layer.bias[:, None] + sum(
            weights @ padded[:, tap * layer.dilation :][:, : x.shape[1]]
            for tap, weights in enumerate(layer.weights.transpose(2, 0, 1))
        )

    first, *inner, last = network.layers
    x = np.maximum(convolved(first, features.astype(float)), 0)
    for layer in inner:
        x = x + np.maximum(convolved(layer, x), 0)
    return convolved(last, x)


@pytest.mark.parametrize("sizes", [(1, 1, 1), (3, 7, 5), (8, 32, 4)])
@pytest.mark.parametrize("frames", [0, 1, 31, 32, 33, 500])
def test_scores_are_those_of_plain_numpy(sizes, frames):
    network, features = random_network(*sizes), noise(sizes[0], frames)
    np.testing.assert_allclose(network(features), plain_scores(network, features), atol=2e-5)


@pytest.mark.parametrize("frames", [1, 17, 100])
def test_pieces_leave_no_seam(frames):
    network, features = random_network(3, 8, 4), noise(3, 301)
    assert np.array_equal(np.hstack(list(network.pieces(features, frames))), network(features))


def test_features_of_another_shape_are_refused():
    with pytest.raises(ValueError, match=r"not \[3, frames\]"):
        random_network(3, 8, 4)(noise(2, 50))


def test_layers_must_fit_each_other():
    with pytest.raises(ValueError, match="one width"):
        Network((random_network(3, 8, 4).layers[0], random_network(3, 6, 4).layers[-1]))


def test_a_saved_network_comes_back(tmp_path):
    network, features = random_network(3, 8, 4), noise(3, 100)
    network.save(tmp_path / "a.npz")
    loaded = Network.load(tmp_path / "a.npz")
    loaded.save(tmp_path / "b.npz")
    np.testing.assert_allclose(loaded(features), network(features), atol=0.01)
    assert (tmp_path / "a.npz").read_bytes() == (tmp_path / "b.npz").read_bytes()


@pytest.mark.parametrize("kept", [0, 10, 1000, -10])
def test_a_file_cut_short_is_named(tmp_path, kept):
    path = tmp_path / "weights.npz"
    random_network(3, 8, 4).save(path)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(ValueError, match=r"weights\.npz cannot be read"):
        Network.load(path)


def test_a_file_of_another_version_is_refused(tmp_path):
    np.savez(tmp_path / "weights.npz", version=2)
    with pytest.raises(ValueError, match="version 2, not 1"):
        Network.load(tmp_path / "weights.npz")


def test_softmax_takes_large_scores():
    np.testing.assert_allclose(softmax(np.float32([1000, 1000, -1000])), [0.5, 0.5, 0])


def test_training_learns_and_exports_the_same_function():
    torch = pytest.importorskip("torch")
    from training.network import UNLABELLED, Stack, train

    features = noise(4, 2, 64)
    labels = (np.roll(features[:, 0], 1, axis=1) > 0).astype(np.int64)
    labels[:, 0] = UNLABELLED
    model = Stack(2, 8, 2, [1, 2])
    network = train(model, lambda: (features, labels), 60, learning_rate=0.03)
    scores = network(features[0])
    twin = model(torch.from_numpy(features))[0].detach().numpy()
    np.testing.assert_allclose(scores, twin, atol=1e-4)
    assert (scores.argmax(axis=0) == labels[0]).mean() > 0.9
