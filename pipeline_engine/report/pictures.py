"""A spectrogram as a picture inside the page."""

import base64
import struct
import zlib

import numpy as np

from pipeline_engine.core.gaps import Floats

_MOST_ACROSS, _MOST_DOWN, _SHADES = 400, 128, 32
_COLOURS = [(20, 24, 60), (31, 95, 196), (67, 205, 185), (255, 236, 150)]
_MISSING = (194, 43, 58)


def picture_of(bands: Floats) -> str:
    """The data URL of `[bands, frames]`, with the first band at the bottom."""
    values = bands[::-1].astype(np.float64)
    for axis, most in enumerate((_MOST_DOWN, _MOST_ACROSS)):  # No peak is lost.
        step = -(-values.shape[axis] // most)
        values = np.maximum.reduceat(values, np.arange(0, values.shape[axis], step), axis)
    known = np.isfinite(values)
    low, high = np.percentile(values[known], [2, 100]) if known.any() else (0, 1)
    shades = np.clip((values - low) / (high - low or 1) * _SHADES, 0, _SHADES - 1)
    pixels = np.where(known, shades, _SHADES).astype(np.uint8)
    steps = np.linspace(0, len(_COLOURS) - 1, _SHADES)
    palette = np.transpose(
        [np.interp(steps, range(len(_COLOURS)), c) for c in np.transpose(_COLOURS)]
    )
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", *pixels.shape[::-1], 8, 3, 0, 0, 0),
        b"PLTE": np.vstack([palette, _MISSING]).astype(np.uint8).tobytes(),
        b"IDAT": zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes()),
        b"IEND": b"",
    }
    png = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
