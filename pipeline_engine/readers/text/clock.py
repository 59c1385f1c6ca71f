"""Clock times and dates as seconds."""

import datetime
import re
from contextlib import suppress
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.readers.text.cells import CLOCK, MONTHS

_DAY = 86400
_THIRD_COLON = re.compile(r":(?=\d{3}\b)")  # As in 10:00:00:250.
_WITHOUT_SECONDS = re.compile(r"(?<=\d)(?:T|\.? +)\d\d?:\d\d(?![\d:.])")  # After a date: hh:mm.
_ALIGNED = re.compile(rb"[^:]*:\d\d:(\d\d(?:\.\d{1,9})?)(?![\d:.])")
_AROUND_SECONDS = re.compile(r"^([^:\n]*:(?:\d\d?:)?)(\d\d?(?:\.\d+)?)(.*)$", re.MULTILINE)


class Clock:
    """Reads a column from top to bottom, counting seconds from its first minute."""

    def __init__(self) -> None:
        self._first: int | None = None
        self._last = self._carried = self._day = 0
        self._dates: list[int] = []

    def seconds(self, cells: NDArray[Any]) -> NDArray[np.float64]:
        """NaN for a cell that holds no time. The cells are texts, or bytes of ASCII."""
        aligned = self._aligned(cells) if cells.dtype.kind == "S" and len(cells) else None
        return self._of_any_form(cells.astype(str).tolist()) if aligned is None else aligned

    def _aligned(self, cells: NDArray[np.bytes_]) -> NDArray[np.float64] | None:
        """The quick way, if the digits of the seconds stand at the same places in every cell."""
        first = _ALIGNED.match(cells[0])
        if first is None:
            return None
        start, stop = first.span(1)
        text = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), -1)
        places = [at for at in range(start, stop) if at != start + 2]
        digits = text[:, places] - ord("0")
        text = text.copy()
        text[:, places] = ord("0")
        minutes = text.view(cells.dtype)[:, 0]
        firsts = np.flatnonzero(np.r_[True, minutes[1:] != minutes[:-1]])
        forms = [_ALIGNED.match(minute) for minute in minutes[firsts]]
        if digits.max() > 9 or not all(form and form.span(1) == (start, stop) for form in forms):
            return None
        whole = digits @ 10 ** np.arange(len(places))[::-1] / 10 ** (len(places) - 2)
        starts = self._of_any_form(minutes[firsts].astype(str).tolist())
        return whole + np.repeat(starts, np.diff(firsts, append=len(cells)))

    def _of_any_form(self, cells: list[str]) -> NDArray[np.float64]:
        text = "\n".join(cells).replace(",", ".")
        if _WITHOUT_SECONDS.search(text, 0, 1000):
            text = _WITHOUT_SECONDS.sub(r"\g<0>:00", text)
        if _THIRD_COLON.search(text, 0, 1000):
            text = _THIRD_COLON.sub(".", text)
        parts = _AROUND_SECONDS.findall(text)
        if len(parts) < len(cells):
            if len(cells) == 1:
                return np.array([np.nan])
            return np.concatenate([self._of_any_form([cell]) for cell in cells])
        # Rows of one minute differ only in their seconds, so the rest is worked out once.
        runs = [(key, len(list(rows))) for key, rows in groupby(parts, itemgetter(0, 2))]
        minutes = [self._minute(f"{before}00{after}") for (before, after), _ in runs]
        seconds = np.array(list(map(itemgetter(1), parts)), np.float64)
        return seconds + np.repeat(minutes, [count for _, count in runs])

    def _minute(self, cell: str) -> float:
        time = CLOCK.fullmatch(cell.strip(" '\""))
        if time is None:
            return np.nan
        hours = int(time["hours"] or 0)
        if time["half"]:
            hours = hours % 12 + 12 * (time["half"].upper() == "PM")
        moment = hours * 3600 + int(time["minutes"]) * 60 + int(time["days"] or 0) * _DAY
        if zone := (time["zone"] or "").replace(":", ""):
            moment -= int(zone[0] + "1") * (int(zone[1:3]) * 3600 + int(zone[3:] or 0) * 60)
        if date := time["date"] or time["late_date"]:
            if not self._turn_to(date):
                return np.nan
            moment += self._day * _DAY
        else:  # Without a date, a clock starts again after a day, or an hour if it shows none.
            turn = _DAY if time["hours"] else 3600
            if self._last - moment > turn * 3 // 4:
                self._carried += turn
            self._last = moment
            moment += self._carried
        if self._first is None:
            self._first = moment
        return moment - self._first

    def _turn_to(self, date: str) -> bool:
        """01/02 may be in January or February; the reading nearest to the row before is meant."""
        parts = re.split("[-./]", date.lower())
        first, middle, last = (MONTHS.index(p) + 1 if p in MONTHS else int(p) for p in parts)
        orders = [(first, middle, last)]
        if first < 100:
            year = last if last > 99 else 2000 + last
            orders = [(year, middle, first), (year, first, middle)]
        dates = []
        for order in orders:
            with suppress(ValueError):
                dates.append(datetime.date(*order).toordinal())
        if dates:
            steps = (now - before for now in dates for before in self._dates)
            self._day += min(steps, key=abs, default=0)
            self._dates = dates
        return bool(dates)
