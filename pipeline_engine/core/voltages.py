"""Units of voltage, however they are spelled."""

from pipeline_engine.core.gaps import Floats

_EXPONENTS = {"V": 0, "mV": -3, "uV": -6, "nV": -9}
_PREFIXES = {"": "", "m": "m", "milli": "m", "n": "n", "nano": "n"} | dict.fromkeys(
    ("u", "μ", "micro", "mikro"), "u"
)
_SPELLINGS = {
    spelled + volt: prefix + "V"
    for spelled, prefix in _PREFIXES.items()
    for volt in ("v", "volt", "volts")
}


def voltage_unit(unit: str) -> str | None:
    """Recognize a unit of voltage, however it is spelled.

    Args:
        unit: As a file or a user wrote it.

    Returns:
        `V`, `mV`, `uV` or `nV`; None for any other unit.

    Example:
        >>> voltage_unit("µV"), voltage_unit("mmHg")
        ('uV', None)
    """
    return _SPELLINGS.get(unit.strip().casefold())  # This folds the micro sign into the Greek mu.


def converted(values: Floats, unit: str, to: str) -> Floats:
    """Convert voltages to another unit.

    Args:
        values: An array of floats.
        unit, to: The present and the wanted unit, as `voltage_unit` gives them.

    Returns:
        A new array of the same type.

    Example:
        >>> converted(np.array([1500.0]), "uV", "mV").tolist()
        [1.5]
    """
    steps = _EXPONENTS[unit] - _EXPONENTS[to]
    factor = values.dtype.type(10 ** abs(steps))  # 1,000 is exact in binary, and 0.001 is not.
    return values * factor if steps > 0 else values / factor
