"""The words by which headers name times, counters, signals, units and people."""

import re

SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        86400.0: "day days",
        3600.0: "h hr hrs hour hours",
        60.0: "min mins minute minutes minuten",
        1.0: "s sec secs second seconds sek sekunden secondes segundos с сек 秒",
        1e-3: "ms msec msecs millis millisec millisecond milliseconds millisekunden мс",
        1e-6: "us µs μs usec micros microsec microsecond microseconds",
        1e-9: "ns nsec nanos nanosec nanosecond nanoseconds",
    }.items()
    for spelling in spellings.split()
}
VOLTS = {
    spelling: unit
    for unit, spellings in {
        "V": "v volt volts",
        "mV": "mv mvolts mvolts* millivolt millivolts мв",
        "µV": "uv µv μv âµv microvolt microvolts мкв",
        "nV": "nv",
    }.items()
    for spelling in spellings.split()
}
_OTHER_UNITS = re.compile(
    r"mmhg|k?pa|bpm|k?hz|k?ohms?|%|°c|degc|m?g|nu|a\.?u\.?|adu|adc|counts|no_units|ticks|samples?"
    r"|.*mm:ss.*|(m|deg|rad|l)/.+"
)

TIME = re.compile(
    r"t|ts|.*\b(time\w*|\w*time|elapsed|epoch|unix|utc|clock|date|\w*zeit|zeitstempel|temps|tiempo"
    r"|tempo|tijd|tid|czas|время|时间|時間|時刻|시간)\b.*"
)
CLOCK_PARTS = {"hh": 3600.0, "stunde": 3600.0, "m": 60.0, "mm": 60.0, "ss": 1.0, "sekunde": 1.0}
"""Units of time only where they stand side by side."""
CALENDAR = re.compile(r"y(ea)?r?|yyyy|mo(n|nth)?|d(ay|d)?|jahr|monat|tag")
COUNTER = re.compile(
    r"|#|n|no|nr|id|idx|index|row|n?seq\w*|unnamed 0|count(er)?|(sample|frame)s?( ?\w+| ?#)?"
)
CHANNEL = re.compile(r"(ch|chan|channel|lead|sensor|signal|variable|kanal|ableitung)( id| name)?")
"""Heads a column that says which channel a row belongs to."""
SIGNAL = re.compile(
    r".*\b(e[ck]g|pcg|ppg|lead|ableitung|ch|chan|channel|signal|values?|voltage|amplitude"
    r"|i{1,3}|av[rlf]|v\d|ml[i]{1,3})\d*\b.*"
)
ABOUT = re.compile(r".*\b(id|no|nr|number|count|file\w*|path|label|class|type|quality|rate)")
"""`ecg_id` and `signal quality` are no signals."""
SETTING = re.compile(
    r"fs|sr|.*\b(rate|freq\w*|gain|scale|range|resolution|version|duration|id|age)( hz)?"
)
NOT_A_NAME = re.compile(
    r"heart|rate|pulse|blood|pressure|resp\w*|left|right|arm|leg|chest|raw|filtered|sensor|data"
)
"""Words that are capitalized in headers, and would else pass for a person's name."""
PERSONAL = re.compile(
    r".*\b(\w*name|nom|nombre|nome|naam|patient\w*|paciente|subject|participant|proband|dob|born"
    r"|\w*birth\w*|geb\w*|naissance|nacimiento|nascita|имя|姓名|名前|氏名|生年月日)\b.*"
)


def says(pattern: re.Pattern[str], name: str) -> bool:
    """Whether a name is of that kind, in any letter case and with any marks between its words."""
    return bool(pattern.fullmatch(" ".join(words_of(name[:200]))))


def words_of(name: str) -> list[str]:
    """`ecgTime_ms` has three."""
    return re.findall(r"[^\W_]+|#", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def is_unit(text: str) -> bool:
    text = text.lower()
    return text in SECONDS or text in VOLTS or bool(_OTHER_UNITS.fullmatch(text))


def spelled(unit: str) -> str:
    """`mV` for `mv` and `millivolts`."""
    return VOLTS.get(unit.lower(), unit)
