"""Clock times and dates as seconds."""

import datetime
import re
from contextlib import suppress
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.readers.text.cells import CLOCK, DATE

_DAY = 86400
_THIRD_COLON = re.compile(r":(?=\d{3}\b)")  # As in 10:00:00:250.
_AROUND_SECONDS = re.compile(r"^([^:\n]*:(?:\d\d?:)?)(\d\d?(?:\.\d+)?)(.*)$", re.MULTILINE)


class Clock:
    """Reads a column from top to bottom, counting seconds from its first minute."""

    def __init__(self) -> None:
        self._first: int | None = None
        self._last = self._carried = self._day = 0
        self._dates: list[int] = []

    def seconds(self, cells: list[str]) -> NDArray[np.float64]:
        """NaN for a cell that holds no time."""
        text = "\n".join(cells).replace(",", ".")
        if _THIRD_COLON.search(text, 0, 1000):
            text = _THIRD_COLON.sub(".", text)
        parts = _AROUND_SECONDS.findall(text)
        if len(parts) < len(cells):
            if len(cells) == 1:
                return np.array([np.nan])
            return np.concatenate([self.seconds([cell]) for cell in cells])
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
        first, middle, last = map(int, DATE.findall(date)[0])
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
