"""Short-time spectra, mel bands and cepstral coefficients."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from pipeline_engine import Batch, BatchStage, Context, Flow, Signal, warn
from stages.common.arguments import as_rate, as_rows, as_signal, checked
from stages.common.items import check_size

Doubles = NDArray[np.float64]

_BLOCK = 1 << 15
"""Values transformed at once: few enough to stay in the processor's cache."""
_LARGEST = 1e15


class Spectrogram(BatchStage):
    """Spectrogram (STFT): the short-time spectrum of each channel, as `[channels, bands, frames]`.

    Frames start at multiples of the hop, with a periodic Hann window, no centring and no
    scaling. A shorter rest is dropped. A frame's time is that of its middle sample, and one
    that touches a gap is missing. Later stages see a row for each band of each channel.
    """

    use: Literal["spectrogram"]
    window_ms: float = Field(25, gt=0, le=3_600_000, description="A frame's length, in ms.")
    hop_ms: float = Field(10, gt=0, le=3_600_000, description="From frame to frame, in ms.")
    n_fft: int | None = Field(
        None,
        ge=2,
        le=1 << 24,
        description="Zeros fill a frame up to so many samples. Default: the window's length.",
    )
    scale: Literal["power", "magnitude"] = Field(
        "power", description="The squared magnitude of each bin, or the magnitude."
    )
    low_hz: float = Field(0, ge=0, description="Where the bins or the mel bands start, in Hz.")
    high_hz: float | None = Field(
        None,
        gt=0,
        description="Bins lie below this, and mel bands end here, in Hz. Default: all there is.",
    )
    mel: int | None = Field(
        None, ge=1, le=4096, description="So many triangles of height 1, on the HTK mel scale."
    )
    log: bool = Field(True, description="Give ln(value + `offset`).")
    offset: float = Field(1e-10, ge=1e-30, description="Keeps the logarithm of silence finite.")
    mfcc: int | None = Field(
        None, ge=1, description="So many coefficients of the orthonormal DCT-II of the log bands."
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.high_hz is not None and self.high_hz <= self.low_hz:
            raise ValueError("`high_hz` must be above `low_hz`.")
        if self.mfcc and not self.log:
            raise ValueError("`mfcc` is taken of log bands. Leave out `log: false`.")
        if self.mfcc and self.mel and self.mfcc > self.mel:
            raise ValueError(f"{self.mel} mel bands give at most {self.mel} `mfcc`.")
        return self

    def check_flow(self, flow: Flow) -> Flow:
        if flow.spectrogram:
            raise ValueError("its items are spectrograms already. Take it `from` an earlier stage.")
        return replace(flow, spectrogram=True)

    def apply_batch(self, batch: Batch, context: Context) -> Iterator[Batch]:
        # The bands depend on the rate, and the items of a batch share theirs.
        for alike in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch.fs)) + 1):
            analysis = _Analysis(self, batch.fs.item(alike[0]))
            fitting = alike[batch.lengths[alike] >= analysis.window]
            if short := len(alike) - len(fitting):
                context.set_aside("shorter than a frame", short)
                warn("an item is shorter than a frame, and is left out. Lower `window_ms`.", short)
            if len(fitting):
                items = batch.take(fitting)
                rows = len(batch.channels) * len(analysis.bands)
                yield from map(analysis.of_batch, items.pieces(analysis.count(items.lengths), rows))

    def methods(self) -> str:
        padded = f", padded to {self.n_fft} samples" if self.n_fft else ""
        top = f"{self.high_hz:g} Hz" if self.high_hz else "the Nyquist frequency"
        bands = f"summed in {self.mel} triangular mel bands (HTK scale)" if self.mel else "kept"
        text = (
            f"Short-time {self.scale} spectra were computed (Hann windows of {self.window_ms:g} ms "
            f"every {self.hop_ms:g} ms{padded}) and {bands} from {self.low_hz:g} Hz to {top}."
        )
        if self.log:
            text += f" The natural logarithm was taken after adding {self.offset:g}."
        if self.mfcc:
            text += f" The first {self.mfcc} coefficients of its orthonormal DCT-II were kept."
        return text


def spectrogram(
    signal: ArrayLike,
    fs: float,
    *,
    window_ms: float = 25,
    hop_ms: float = 10,
    n_fft: int | None = None,
    scale: Literal["power", "magnitude"] = "power",
    low_hz: float = 0,
    high_hz: float | None = None,
    mel: int | None = None,
    log: bool = True,
    offset: float = 1e-10,
    mfcc: int | None = None,
) -> Signal:
    """The short-time spectrum, as librosa's with `center=False`, `htk=True` and `norm=None`.

    Args:
        signal: `[time]`, `[channels, time]` or `[batch, channels, time]`. NaN is missing.
        fs: Its rate, in Hz.
        window_ms, hop_ms: A frame's length and the step, each rounded to whole samples.
        n_fft: Zeros fill a frame up to so many samples.
        scale: `power` or `magnitude`.
        low_hz, high_hz: Bins from the one up to, not including, the other; or the mel bands' span.
        mel: So many triangles of height 1, evenly spaced in 1127 ln(1 + f / 700).
        log, offset: Give ln(value + offset).
        mfcc: So many coefficients of the orthonormal DCT-II of the log bands.

    Returns:
        float32, with `[bands, frames]` in place of `[time]`.

    Example:
        >>> spectrogram(np.ones(4000), 4000, mel=20).shape
        (20, 98)
    """
    given = locals()
    stage = checked(Spectrogram, **{n: given[n] for n in Spectrogram.model_fields if n != "use"})
    analysis, array = _Analysis(stage, as_rate(fs)), as_signal(signal, 3)
    if array.shape[-1] < analysis.window:
        raise ValueError(
            f"the signal has {array.shape[-1]} samples, and a frame {analysis.window}. "
            "Lower `window_ms`."
        )
    return analysis.of_rows(as_rows(array)).reshape(*array.shape[:-1], len(analysis.bands), -1)


class _Analysis:
    """What the parameters come to at one rate."""

    def __init__(self, stage: Spectrogram, fs: float) -> None:
        self.stage, self.fs = stage, fs
        self.window, self.hop = (round(ms * fs / 1000) for ms in (stage.window_ms, stage.hop_ms))
        if self.window < 2 or self.hop < 1:
            raise ValueError(
                f"at {fs:g} Hz a frame has {self.window} samples and the hop {self.hop}, but they "
                "need 2 and 1. Raise `window_ms` and `hop_ms`."
            )
        self.n_fft = stage.n_fft or self.window
        if self.n_fft < self.window:
            raise ValueError(
                f"`n_fft` is {self.n_fft}, but a frame has {self.window} samples at {fs:g} Hz. "
                "Raise it, or add a `resample` stage."
            )
        hertz = np.arange(self.n_fft // 2 + 1) * fs / self.n_fft
        self.bins = slice(*hertz.searchsorted([stage.low_hz, stage.high_hz or np.inf]))
        self.bands = hertz = hertz[self.bins]
        if not len(hertz):
            raise ValueError(
                f"no bin lies between `low_hz` and `high_hz`: there is one every "
                f"{fs / self.n_fft:g} Hz, up to {fs / 2:g} Hz. Widen the span, or raise `n_fft`."
            )
        self.triangles = None
        if stage.mel:
            if (stage.high_hz or 0) > fs / 2:
                raise ValueError(f"`high_hz` is above half the rate. Lower it to {fs / 2:g}.")
            self.bands, self.triangles = _mel(
                hertz, stage.mel, stage.low_hz, stage.high_hz or fs / 2
            )
        if stage.mfcc:
            if stage.mfcc > len(self.bands):
                raise ValueError(f"{len(self.bands)} bins give at most {len(self.bands)} `mfcc`.")
            self.bands = np.arange(float(stage.mfcc))

    def count(self, lengths: Any) -> Any:
        """The frames in so many samples."""
        return (lengths - self.window) // self.hop + 1

    def of_batch(self, batch: Batch) -> Batch:
        middle, each = self.window // 2, len(self.bands)
        groups = (
            (at, self.of_rows(as_rows(signal)).reshape(len(at), len(batch.channels) * each, -1))
            for at, signal in batch.groups()
        )
        # A frame is made up if its middle sample is.
        marks = batch.made_up.events
        first, stop = (-((middle - edge) // self.hop) for edge in (marks.sample, marks.end))
        shown = np.minimum(stop, self.count(batch.lengths)[batch.made_up.item]) > first.clip(0)
        frames = batch.retimed(
            groups,
            lambda samples, _: (samples - middle) / self.hop,
            fs=self.fs / self.hop,
            start_s=batch.fields["start_s"] + middle / self.fs,
            channels=tuple(name for name in batch.channels for _ in range(each)),
            units=tuple(unit for unit in batch.units for _ in range(each)),
            bands=tuple(self.bands.tolist()),
        )
        made_up = batch.made_up.where(shown).moved(
            lambda samples, _: -((middle - samples) // self.hop), frames.lengths
        )
        return frames.replace(made_up=made_up)

    def of_rows(self, rows: NDArray[Any]) -> Signal:
        """`[rows, bands, frames]`."""
        frames = np.lib.stride_tricks.sliding_window_view(rows, self.window, 1)[:, :: self.hop]
        count = frames.shape[1]
        check_size(len(rows) * len(self.bands) * count, "Raise `hop_ms`, or cut windows first.")
        result = np.empty((len(rows), len(self.bands), count), np.float32)
        hann = 0.5 - 0.5 * np.cos(2 * np.pi / self.window * np.arange(self.window))
        along = max(1, _BLOCK // self.n_fft)
        across = max(1, along // count)
        room = np.zeros((min(across, len(rows)), min(along, count), self.n_fft))
        for row in range(0, len(rows), across):
            for frame in range(0, count, along):
                block = frames[row : row + across, frame : frame + along]
                padded = room[: len(block), : block.shape[1]]
                np.multiply(block, hann, out=padded[..., : self.window])
                result[row : row + across, :, frame : frame + along] = self._spectra(padded)
        return result

    def _spectra(self, frames: Doubles) -> Signal:
        """`[rows, bands, frames]`. In float32 the transform would lose faint bins beside loud."""
        from scipy import fft

        values: Signal = abs(fft.rfft(frames)[..., self.bins].astype(np.complex64)).mT
        if np.fmax.reduce(values, None) > _LARGEST:
            raise ValueError("the spectrum is too large for float32. Add a `normalize` stage.")
        if self.stage.scale == "power":
            np.square(values, out=values)
        if self.triangles is not None:
            values = self.triangles @ values
        if self.stage.log:
            np.log(values + self.stage.offset, out=values)
        if self.stage.mfcc:
            values = fft.dct(values, axis=1, norm="ortho")[:, : self.stage.mfcc]
        return values


def _mel(hertz: Doubles, count: int, low: float, high: float) -> tuple[Doubles, Signal]:
    """The bands' centres, and their weights as `[bands, bins]`."""
    corners = 700 * np.expm1(np.linspace(np.log1p(low / 700), np.log1p(high / 700), count + 2))
    beyond, widths = hertz[:, None] - corners, np.diff(corners)
    weights = np.minimum(beyond[:, :-2] / widths[:-1], -beyond[:, 2:] / widths[1:]).clip(0)
    if empty := int((~weights.any(axis=0)).sum()):
        warn(f"{empty} mel bands lie between two bins, and are empty. Raise `n_fft`.")
    return corners[1:-1], weights.T.astype(np.float32)
