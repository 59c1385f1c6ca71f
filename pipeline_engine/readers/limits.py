"""What a file may ask for. Every check runs before memory is taken for the samples."""

MAX_CHANNELS = 4096
MAX_RATE = 1e7
MAX_VALUES = 4_000_000_000
"""Samples of all channels together: 16 GB, or nine weeks of three leads at 250 Hz."""
ALWAYS_ALLOWED_VALUES = 100_000_000
MAX_VALUES_PER_BYTE = 25
"""Compression and gaps let a small file describe a huge signal. No real one comes near this."""
MAX_VALUES_PER_RECORDED = 10


class TruncatedError(ValueError):
    """Says all there is to say, also from within a library's call."""


def check_complete(expected: int, actual: int, file: str = "it") -> None:
    """Refuse a file that has fewer bytes than its header promises."""
    if actual < expected:
        raise TruncatedError(
            f"{file} is truncated: the header promises {expected} bytes, but the file has "
            f"{actual}. Copy or download it again."
        )


def check_size(values: float, stored_bytes: int | None = None) -> None:
    """Refuse a signal that is too large, or absurdly larger than the bytes that describe it."""
    if stored_bytes is not None and values > max(
        ALWAYS_ALLOWED_VALUES, MAX_VALUES_PER_BYTE * stored_bytes
    ):
        raise ValueError(
            f"its {stored_bytes:,} bytes would become {values:,.0f} samples, past the limit of "
            f"{MAX_VALUES_PER_BYTE} a byte. A length or a time in it is damaged, or it is nearly "
            "all gaps: export its stretches of signal as files of their own."
        )
    if values > MAX_VALUES:
        raise ValueError(
            f"it has {values:,.0f} samples in all, past the limit of {MAX_VALUES:,}. "
            "Choose fewer with `input.channels`, or split it into shorter files."
        )


def check_gaps(values: float, recorded: int, jump: str) -> None:
    """Refuse jumps in time that would make the signal absurdly longer than what was recorded."""
    if not values <= max(ALWAYS_ALLOWED_VALUES, MAX_VALUES_PER_RECORDED * recorded):
        raise ValueError(
            f"its time jumps {jump}, so gaps would turn {recorded:,} samples into "
            f"{values:.3g}. Correct the time, or save the stretches as files of their own."
        )
    check_size(values)


def check_channel_count(count: int) -> None:
    """Refuse more channels than any recorder has."""
    if count > MAX_CHANNELS:
        raise ValueError(
            f"it has {count:,} channels, past the limit of {MAX_CHANNELS:,}. Give each recording "
            "a file of its own; for an array, check `input.time_axis`."
        )
