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
    """`V`, `mV`, `uV` or `nV`, however it was spelled; None for any other unit."""
    return _SPELLINGS.get(unit.strip().casefold())  # This folds the micro sign into the Greek mu.


def converted(values: Floats, unit: str, to: str) -> Floats:
    """`values` in another of the units that `voltage_unit` gives."""
    steps = _EXPONENTS[unit] - _EXPONENTS[to]
    factor = values.dtype.type(10 ** abs(steps))  # 1,000 is exact in binary, and 0.001 is not.
    return values * factor if steps > 0 else values / factor
