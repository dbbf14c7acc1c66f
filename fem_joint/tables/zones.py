"""Time zones as logs write them, and the hours at which local clocks change."""

import re
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

ZONE = r"\(?(?P<zone>[a-z]+(?:/[a-z_-]+){1,2}|[a-z]{1,5})?\)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
ZONE += r"(?: ?[(\[][a-z/_ -]+[)\]]| [a-z]{3,5})?"
"""The pattern of what may follow a time of day, in lower case. A name after an offset only repeats it."""

UNIVERSAL = ("z", "ut", "utc")
_NAMES_BY_HOURS = {
    -10: "hst",
    -9: "akst hdt",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "cst mdt",
    -5: "est cdt",
    -4: "ast edt clt",
    -3.5: "nst",
    -3: "adt brt art clst",
    -2.5: "ndt",
    -2: "brst",
    0: "z ut utc gmt wet wez",
    1: "cet met mez bst west wesz wat",
    2: "cest cedt mest mesz eet oez sast cat",
    3: "eest oesz msk idt eat trt",
    4: "gst msd",
    5: "pkt",
    5.5: "ist",
    7: "ict wib",
    8: "awst hkt sgt myt pht",
    9: "jst kst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
_HOURS = {name: hours for hours, names in _NAMES_BY_HOURS.items() for name in names.split()}
# One place for each of the usual rules of summer time.
_PLACES = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "America/New_York", "America/Mexico_City"),
    *(
        "America/Santiago",
        "America/Sao_Paulo",
        "Asia/Jerusalem",
        "Africa/Cairo",
        "Australia/Sydney",
        "Pacific/Auckland",
    ),
)


def offsets_s(stamps: list[re.Match[str]], local_s: np.ndarray) -> np.ndarray:
    """Return how far each stamp's clock is ahead of UTC, or NaN where its zone is not known.

    ``local_s`` count from the day before 1 January of the year 1. A stamp with no zone has that of the one before it.
    """
    names = {stamp["zone"] for stamp in stamps}
    # IST is also Ireland's summer time and Israel's winter time.
    hours = _HOURS | {"ist": 1 if "gmt" in names else 2 if "idt" in names else 5.5}
    offsets, steps_s = np.full(len(stamps), np.nan), np.diff(local_s, prepend=local_s[0])
    usual_s = np.median(steps_s)
    for row, (stamp, name) in enumerate((stamp, stamp["zone"]) for stamp in stamps):
        if stamp["sign"]:
            offsets[row] = int(f"{stamp['sign']}60") * (60 * int(stamp["hours"]) + int(stamp["minutes"] or 0))
        elif name in hours:
            offsets[row] = 3600 * hours[name]
        elif name and (place := _place(name)):
            # In the repeated hour, take the offset that keeps the log's direction and best fits its interval.
            choices = np.array(_both_offsets_s(place, local_s[row]))
            passed_s = np.nan_to_num(steps_s[row] - choices + offsets[row - 1])
            offsets[row] = choices[np.lexsort((abs(passed_s - usual_s), passed_s * usual_s < 0))[0]]
        elif not name:
            offsets[row] = offsets[row - 1] if row else np.nan
    first_stated = np.argmax([bool(stamp["zone"] or stamp["sign"]) for stamp in stamps])
    offsets[:first_stated] = offsets[first_stated]
    # Only differences count, so one zone throughout need not be known.
    return np.nan_to_num(offsets) if len(names) == 1 else offsets


def clocks_change(earlier_s: float, later_s: float, shift_s: int) -> bool:
    """Whether any of `_PLACES` moves its clocks forward by ``shift_s`` (back, if negative) between two local times."""
    for place in map(ZoneInfo, _PLACES):
        before, after = _both_offsets_s(place, earlier_s), _both_offsets_s(place, later_s)
        # A local time that does not exist in this zone rules the zone out.
        if after[1] - before[0] == shift_s and before[0] >= before[1] and after[0] >= after[1]:
            return True
    return False


def _both_offsets_s(place: ZoneInfo, local_s: float) -> tuple[float, float]:
    """A place's offset from UTC at a local time, before and after its clocks change. They are usually equal."""
    clock = datetime.min + timedelta(seconds=float(np.clip(local_s - 86_400, 86_400, 3.15e11)))
    first, second = (place.utcoffset(clock.replace(fold=fold)) or timedelta() for fold in (0, 1))
    return first.total_seconds(), second.total_seconds()


@cache
def _place(name: str) -> ZoneInfo | None:
    """The zone of a name such as "europe/berlin"."""
    return next((ZoneInfo(key) for key in available_timezones() if key.lower() == name), None) if "/" in name else None
