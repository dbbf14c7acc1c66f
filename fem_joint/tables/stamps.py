"""Timestamps, in the formats of loggers and spreadsheets."""

import re
import unicodedata
from datetime import date

import numpy as np

from .zones import ZONE

_STAMP = re.compile(
    r"(?:[a-z]{2,10}\.?,? (?=[a-z]|\d+\.? [a-z]|\d+[-/.]\d))?"  # a weekday
    r"(\d{1,4}|[a-z]{3,10})(?:st|nd|rd|th)?([-/. ]) ?(\d{1,2}|[a-z]{3,10})[-/., ]+(\d{1,4})\.?"
    r"(?:[t ,]+(\d{1,2})[:h](\d\d?)(?::(\d\d?(?:[.,:]\d+)?))? ?(?:([ap])\.? ?m\b\.?)?)?"
    rf" ?{ZONE}"
)
_DAY = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}"
_COMPACT_DAY = r"^((?:19|20)\d\d)(\d\d)(\d\d)"
_AM_PM_WORDS = ("dop", "odp", "vorm", "nachm")
_RESPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        # Unix and Java put the year last: "thu mar 14 09:30:00 cet 2024".
        (r"^([a-z]{3} [a-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{4})$", r"\1 \3 \2"),
        # A spreadsheet keeps a date as its midnight, and may keep a time on a day of its own in 1899 or 1900.
        (r" 00:00:00(?: (?:1899|1900|1904)-\d\d-\d\d)?(?= \d)", ""),
        (rf"{_COMPACT_DAY}[ t_-]?(\d\d)(\d\d)(\d\d)(?!\d)", r"\1-\2-\3 \4:\5:\6"),
        (rf"{_COMPACT_DAY}[ t_-]?(\d\d)(\d\d)(?!\d)", r"\1-\2-\3 \4:\5"),
        (rf"{_COMPACT_DAY}(\d\d)$", r"\1-\2-\3 \4:00"),
        (rf"{_COMPACT_DAY}(?=[ t]\d\d?:|$)", r"\1-\2-\3"),
        (r"(\d+) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일] ?", r"\1-\2-\3 "),
        (r"(\d+)[时時](\d+)分(\d+)秒", r"\1:\2:\3"),
        (r"(?:上午|午前|오전) ?([\d:]+)", r"\1 am"),
        (r"(?:下午|午後|오후) ?([\d:]+)", r"\1 pm"),
        (r"(?:上午|午前|오전|\b(?:dop|vorm)\b\.?)$", "am"),
        (r"(?:下午|午後|오후|\b(?:odp|nachm)\b\.?)$", "pm"),
        (rf"^(\d\d?:\d\d[\d:.]*(?: ?[ap]m)?),? ({_DAY})$", r"\2 \1"),
        (rf"^({_DAY})(?:[_:/-]| - | at | @ )(?=\d\d?[-:._]\d\d)", r"\1 "),
        (rf"^({_DAY}[ t]\d\d?)([-._])(\d\d)\2(\d\d)", r"\1:\3:\4"),
        (rf"^({_DAY} \d\d?)\.(\d\d)$", r"\1:\2"),
        (r" (?:at|um|de) | uhr$", " "),
    )
]
# The first letters of each month in English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    *("jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mag mei", "jun juin giu", "jul juil lug"),
    *("aug aou ago", "sep set", "oct okt ott out", "nov", "dec dez dic"),
)
_MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTHS, start=1) for name in names.split()}
# No date and time is this long, and the patterns would take quadratic time over a long text.
_LONGEST_STAMP = 200
_TIME_OF_DAY = re.compile(r"'?\d\d?[:h]\d\d|(上午|下午|午前|午後|오전|오후) ?\d|(1899|1900|1904)-\d\d-\d\d \d")


def stamp_of(cell: str) -> re.Match[str] | None:
    """Parse a timestamp. Groups 1, 3 and 4 are the date's fields, 2 is its separator, and 5 to 8 are the time's."""
    text = " ".join(cell.lower().split()).lstrip("'")
    if len(text) > _LONGEST_STAMP or not text:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text)))
    stamp = _STAMP.fullmatch(text)
    # The pattern would take "-14:30" after a date, or another language's "pm", for a zone.
    if stamp and (stamp[5] or not stamp["sign"]) and not (stamp["zone"] or "").startswith(_AM_PM_WORDS):
        return stamp
    for pattern, plain in _RESPELLINGS:
        text = pattern.sub(plain, text)
    return _STAMP.fullmatch(text.strip())


def is_date(stamp: re.Match[str] | None) -> bool:
    """Whether a stamp is a date in some order. A version or a serial number may have the same form."""
    return stamp is not None and any(day_number(stamp, order) > 0 for order in ("dmy", "mdy", "ymd"))


def is_clock(cell: str) -> bool:
    """Whether a cell starts like a time of day, or like an elapsed time under 100 hours."""
    return bool(_TIME_OF_DAY.match(cell))


def day_number(stamp: re.Match[str], order: str) -> float:
    """Return the date's ordinal number, or NaN if it is no date in this order."""
    if len(stamp[1]) == 4 and stamp[1].isdigit():
        order = "ymd"
    fields = dict(zip(order, (stamp[1], stamp[3], stamp[4]), strict=True))
    name = fields["m"]
    try:
        month = int(name) if name.isdigit() else _MONTH_NUMBERS.get(name[:4]) or _MONTH_NUMBERS.get(name[:3], 0)
        year = int(fields["y"]) + 2000 * (len(fields["y"]) == 2)
        return date(year, month, int(fields["d"])).toordinal() if len(fields["y"]) in (2, 4) else np.nan
    except ValueError:
        return np.nan


def clock_s(stamp: re.Match[str]) -> float:
    """Return the time of day in seconds, or NaN if it is no time of day."""
    # Some instruments put a third colon before the milliseconds.
    hour, minute, second = (float(re.sub("[,:]", ".", stamp[group] or "0")) for group in (5, 6, 7))
    if hour > (12 if stamp[8] else 24) or minute >= 60 or second >= 61:
        return np.nan
    if stamp[8]:
        hour = hour % 12 + 12 * (stamp[8] == "p")
    return 3600 * hour + 60 * minute + second
