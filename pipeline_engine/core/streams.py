"""Random streams that depend on a place alone: a seed, a recording, a window, a view."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xxhash

# The constants of NumPy's `SeedSequence` and `PCG64`, whose streams it promises to keep.
_POOL_HASH, _STATE_HASH = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)
_MIX_LEFT, _MIX_RIGHT = np.uint32(0xCA01F9DD), np.uint32(0x4973F715)
_MULTIPLIER, _WORD = 0x2360ED051FC65DA44385DF649FCCF645, (1 << 128) - 1


def random_stream(*place: int | str) -> "np.random.Generator":
    """A generator that depends on these values alone.

    Args:
        place: Numbers and names that say what is drawn, such as a seed and a stage's id.

    Returns:
        A new NumPy generator, which gives the same draws in every process.

    Example:
        >>> random_stream(0, "noise").random() == random_stream(0, "noise").random()
        True
    """
    entropy = xxhash.xxh3_128_intdigest(json.dumps(place).encode())
    return np.random.Generator(np.random.PCG64(entropy))


def random_streams(
    common: Sequence[int | str], places: Sequence[Sequence[int]]
) -> "Iterator[np.random.Generator]":
    """`random_stream(*common, *place)` for each place, as one generator that is set anew each time.

    Making a generator takes longer than most of what is drawn from it.
    """
    start = json.dumps(list(common)).encode()[:-1].replace(b"%", b"%%")
    form = start + b", %d" * len(places[0]) + b"]"
    digests = b"".join([xxhash.xxh3_128_digest(form % tuple(place)) for place in places])
    entropy = np.frombuffer(digests, ">u4").reshape(-1, 4).T[::-1].astype(np.uint32)
    bits = np.random.PCG64(0)
    rng, state = np.random.Generator(bits), dict(bits.state)
    for high, low, step_high, step_low in _seed_words(entropy).tolist():
        step = (step_high << 65 | step_low << 1 | 1) & _WORD
        first = ((high << 64 | low) + step) * _MULTIPLIER + step & _WORD
        state["state"] = {"state": first, "inc": step}
        bits.state = state  # type: ignore[assignment]
        yield rng


def _seed_words(entropy: Any) -> Any:
    """`SeedSequence(each).generate_state(4, uint64)` for the columns of `[4, streams]` words."""
    factors = _factors(*_POOL_HASH, 17)
    pool = _hashed(entropy, factors[:5])
    for source in range(4):
        others = [row for row in range(4) if row != source]
        hashed = _hashed(pool[source], factors[4 + 3 * source :][:4])
        mixed = _MIX_LEFT * pool[others] - _MIX_RIGHT * hashed
        pool[others] = mixed ^ mixed >> 16
    words = _hashed(np.vstack([pool, pool]), _factors(*_STATE_HASH, 9))
    return np.ascontiguousarray(words.T, "<u4").view("<u8")


def _factors(first: int, ratio: int, count: int) -> Any:
    return np.array([[first * ratio**n & 0xFFFFFFFF] for n in range(count)], np.uint32)


def _hashed(words: Any, factors: Any) -> Any:
    product = (words ^ factors[:-1]) * factors[1:]
    return product ^ product >> 16
