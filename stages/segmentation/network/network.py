"""A residual stack of dilated convolutions along time: its weights, its file and its use."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pipeline_engine import Signal

FORMAT_VERSION = 1
PIECE_FRAMES = 4096


@dataclass(frozen=True, eq=False)
class Layer:
    """A centred convolution that sees zeros beyond the ends."""

    weights: Signal
    """`[outputs, inputs, taps]`, with an odd number of taps."""
    bias: Signal
    dilation: int = 1

    @cached_property
    def reach(self) -> int:
        """Frames that it looks to either side."""
        return int(self.weights.shape[2]) // 2 * self.dilation


@dataclass(frozen=True, eq=False)
class Network:
    """`x = relu(first(features))`; `x += relu(layer(x))` for each inner layer; then `last(x)`."""

    layers: tuple[Layer, ...]

    def __post_init__(self) -> None:
        shapes = [layer.weights.shape for layer in self.layers]
        if not (
            len(shapes) >= 2
            and all(len(shape) == 3 and shape[2] % 2 for shape in shapes)
            and all(layer.bias.shape == layer.weights.shape[:1] for layer in self.layers)
            and all(layer.dilation >= 1 for layer in self.layers)
            and len({shape[0] for shape in shapes[:-1]} | {shape[1] for shape in shapes[1:]}) == 1
        ):
            raise ValueError(f"layers of shapes {shapes} do not make a network of one width.")

    @property
    def features(self) -> int:
        """How many it reads of each frame."""
        return int(self.layers[0].weights.shape[1])

    @cached_property
    def reach(self) -> int:
        """Frames to either side on which a score depends."""
        return sum(layer.reach for layer in self.layers)

    def __call__(self, features: ArrayLike) -> Signal:
        """Scores (logits) `[classes, frames]` for finite `[features, frames]`."""
        return np.concatenate(list(self.pieces(features)), axis=1)

    def pieces(self, features: ArrayLike, frames: int = PIECE_FRAMES) -> Iterator[Signal]:
        """The scores, `frames` at a time. Where they are cut changes no bit of them."""
        values = np.asarray(features)
        if values.ndim != 2 or len(values) != self.features:
            raise ValueError(f"features have shape {values.shape}, not [{self.features}, frames].")
        for start in range(0, max(values.shape[1], 1), frames):
            before = min(start, self.reach)
            scores = self._run(values[:, start - before : start + frames + self.reach])
            yield scores[:, before : before + frames]

    def save(self, path: Path) -> None:
        """Write an npz file, with weights as float16. The same network gives the same bytes."""
        arrays = {
            "version": np.array(FORMAT_VERSION),
            "dilations": np.array([layer.dilation for layer in self.layers]),
        }
        for i, layer in enumerate(self.layers):
            arrays |= {f"weights_{i}": layer.weights.astype(np.float16), f"bias_{i}": layer.bias}
        with zipfile.ZipFile(path, "w") as archive:
            for name, array in arrays.items():
                content = io.BytesIO()
                np.save(content, array)
                undated = zipfile.ZipInfo(f"{name}.npy")
                archive.writestr(undated, content.getvalue(), zipfile.ZIP_DEFLATED)

    @classmethod
    def load(cls, path: Path) -> "Network":
        """Read what `save` wrote."""
        try:
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
                if file["version"] != FORMAT_VERSION:
                    raise ValueError(f"it has version {file['version']}, not {FORMAT_VERSION}")
                layers = (
                    Layer(
                        file[f"weights_{i}"].astype(np.float32),
                        file[f"bias_{i}"].astype(np.float32),
                        int(dilation),
                    )
                    for i, dilation in enumerate(file["dilations"])
                )
                return cls(tuple(layers))
        except Exception as error:  # Damage shows as an error of zipfile, zlib or NumPy's parser.
            raise ValueError(
                f"the weights in {path} cannot be read ({error}). Install the package again."
            ) from error

    @cached_property
    def _packed_weights(self) -> list[Signal]:
        from stages.segmentation.network.convolve_kernel import packed

        return [packed(layer.weights.astype(np.float32)) for layer in self.layers]

    def _run(self, features: Signal) -> Signal:
        from stages.segmentation.network.convolve_kernel import LANES, convolve

        length = features.shape[1]
        margin = max(layer.reach for layer in self.layers)
        # Rows lie an odd number of cache lines apart, or they would evict each other.
        columns = (length + 2 * margin + LANES) // 32 * 32 + 48
        source = np.zeros((len(features), columns), np.float32)
        source[:, margin : margin + length] = features
        hidden = np.zeros((2, len(self.layers[0].bias), columns), np.float32)
        scores = np.empty((len(self.layers[-1].bias), columns), np.float32)
        for i, (layer, weights) in enumerate(zip(self.layers, self._packed_weights, strict=True)):
            last = i == len(self.layers) - 1
            target = scores if last else hidden[i % 2]
            floor, residual = np.float32(-np.inf if last else 0), i > 0 and not last
            convolve(
                source, weights, layer.bias, layer.dilation, floor, residual, margin, length, target
            )
            source = target
        return scores[:, margin : margin + length]


@cache
def shipped_network(path: Path) -> Network:
    """The network of a file that never changes, read once in each process."""
    return Network.load(path)


def softmax(scores: Signal, axis: int = 0) -> Signal:
    """Probabilities from scores whose classes lie along `axis`."""
    odds = np.exp(scores - scores.max(axis=axis, keepdims=True))
    odds /= odds.sum(axis=axis, keepdims=True)
    return odds
