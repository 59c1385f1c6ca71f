"""What a file says of the patient and the ECG, in one form for all makes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from pipeline_engine.readers.hospital.faults import number_in

_SEXES = {"m": "M", "male": "M", "f": "F", "female": "F"}
_IN_A_YEAR = {"y": 1, "a": 1, "m": 12, "w": 52.18, "d": 365.25, "h": 8766}
"""By the first letter of the unit, in words, DICOM and UCUM alike."""
_NO_BIRTH_DATE = date(1900, 1, 1)
"""What systems put in place of one that is unknown or removed, if nothing earlier."""
_SIGNATURE = re.compile(
    r"\b(\w*confirmed|signed|reviewed|referred|edited|overread|read|interpreted|verified) by\b.*"
    r"|\belectronically signed.*",
    re.IGNORECASE,
)


@dataclass(frozen=True, repr=False)
class Exam:
    """Numbers may be text, as the file has them. Only what is `offered` leaves the reader."""

    patient_id: str = ""
    age: object = None
    age_unit: str = "years"
    sex: str = ""
    acquired: datetime | None = None
    statements: Sequence[str] = ()
    heart_rate: object = None
    rr: object = None
    pr: object = None
    qrs: object = None
    qt: object = None
    axis: object = None
    born: datetime | None = None
    """Only to work out an age that is not stated."""
    names: Sequence[str] = ()
    """Of patient and staff, only to strike them from the statements."""

    def offered(self) -> dict[str, str]:
        """The fields that the file has. Carts mark a failed measurement by 0 or a huge value."""
        rr = _within(self.rr, 100, 9999)
        numbers = {
            "heart_rate": _within(self.heart_rate, 1, 999) or (rr and round(60_000 / rr)),
            "pr": _within(self.pr, 1, 2000),
            "qrs": _within(self.qrs, 1, 2000),
            "qt": _within(self.qt, 1, 2000),
            "axis": _within(self.axis, -360, 360),
        }
        fields = {
            "patient_id": self.patient_id.strip(),
            "age": _text(self._years()),
            "sex": _SEXES.get(self.sex.strip().lower(), ""),
            "acquired": self.acquired.isoformat(timespec="seconds") if self.acquired else "",
            "diagnosis": self._diagnosis(),
        } | {name: _text(value) for name, value in numbers.items()}
        return {name: value for name, value in fields.items() if value}

    def _years(self) -> float | None:
        """No finer than a tenth, or the day of the ECG would give the birth date away."""
        stated, in_a_year = number_in(self.age), _IN_A_YEAR.get(self.age_unit[:1].lower() or "y")
        if stated and in_a_year:
            return _within(round(stated / in_a_year, 1), 0, 150)
        born, then = self.born, self.acquired
        if not born or not then or born.date() <= _NO_BIRTH_DATE:
            return None
        before_birthday = (then.month, then.day) < (born.month, born.day)
        return _within(then.year - born.year - before_birthday, 0, 150)

    def _diagnosis(self) -> str:
        lines = (_SIGNATURE.sub("", " ".join(line.split())).strip() for line in self.statements)
        words = {word for name in self.names for word in re.findall(r"\w\w+", name.casefold())}
        return re.sub(
            r"\w+",
            lambda word: "[name]" if word[0].casefold() in words else word[0],
            "; ".join(filter(None, lines)),
        )


def moment(*parts: object) -> datetime | None:
    """From year, month, day and so on, as numbers or text. None unless they make a date."""
    numbers = [int(number_in(part) or 0) for part in parts]
    for known in (numbers, numbers[:3]):
        try:
            return datetime(*known)  # type: ignore[arg-type]
        except (ValueError, TypeError, OverflowError):
            continue
    return None


def timestamp(text: str) -> datetime | None:
    """From `20021122091000.25`, as HL7 and DICOM write it, or ISO 8601. In local time."""
    found = re.match(
        r"\s*(\d{4})[-.]?(\d\d)[-.]?(\d\d)(?:[T ]?(\d\d)(?::?(\d\d)(?::?(\d\d)(\.\d+)?)?)?)?", text
    )
    if not found:
        return None
    return moment(*found.groups()[:6], min(round(float(found[7] or 0) * 1e6), 999_999))


def _within(value: object, least: float, most: float) -> float | None:
    found = number_in(value)
    return found if found is not None and least <= found <= most else None


def _text(value: float | None) -> str:
    return "" if value is None else f"{value:g}"
