"""Hours, clock times and timestamps, as people write them."""

import re
import unicodedata
import warnings
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dateutil.parser import parse

from emca.errors import InputError

_HOUR = "hours?|hr|heure|ora|hora|stunde|h"
NAMES_HOURS = re.compile(rf"(?i)(?<![a-z])(?:{_HOUR})(?![a-z])")
_NUMBERED = re.compile(rf"(?i)(?:({_HOUR})|t|slot|p|period)?[ .-]*(\d{{1,3}})(?:\.0)?")
_DATE = re.compile(
    r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(\d{4}|\d\d(?!\d))"
    r"|[\w ,./-]{0,30}[^\W\d]{3}[\w ,./-]{0,12}\b(?:19|20)\d\d\b"
)
_COMPACT_DATE = re.compile(r"^((?:19|20)\d\d)([01]\d)([0-3]\d)(?=[T _]?(\d\d){0,3}Z?$)")
# Times of day that dateutil does not know: the start of an interval, 13h30, 13.30 Uhr and 1330.
_INTERVAL = re.compile(r"(?i)^(\d\d?(?::\d\d)?(?: ?[ap]m)?) ?(?:-|–|to) ?\d\d?(:\d\d)?(?(2).*|)$")
_CLOCK = re.compile(r"(?i)^h?(\d\d?)[h.: ]?(\d\d)?(?:\d\d)?(?: ?(?:h|uhr))?(?=$|Z| ?[ap]\.?m)")
_NO_DATE = datetime(1900, 1, 1)


class Moment(NamedTuple):
    number: float  # an hour of the day, or the number of a period
    is_hour: bool
    date: str = ""
    offset: timedelta | None = None  # from UTC, if it is stated


def moment(text: str) -> Moment | None:
    """Return the time in a text, or None.

    It may read 7, t7, h07, 07:00, 7 am, 07-08 or 2024-05-01T07:00, or be a Unix time.
    """
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    if numbered := _NUMBERED.fullmatch(text):
        return Moment(int(numbered[2]), bool(numbered[1]))
    text = _COMPACT_DATE.sub(r"\1-\2-\3 ", text)
    if re.fullmatch(r"\d{10}(\d{3})?", text):
        text = datetime.fromtimestamp(int(text[:10]), UTC).isoformat()
    elif re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's count of days
        minutes = round(float(text.replace(",", ".")) * 24 * 60)
        text = (datetime(1899, 12, 30) + timedelta(minutes=minutes)).isoformat()
    date = found[0] if (found := _DATE.match(text)) else ""
    clock = text.removeprefix(date).lstrip("T _,") or ("0:00" if date else "")
    clock = _CLOCK.sub(lambda m: f"{m[1]}:{m[2] or '00'}", _INTERVAL.sub(r"\1", clock))
    if not re.search(r"\d:\d\d", clock):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # of a zone's unknown name
            stamp = parse(re.sub("^24:00", "00:00", clock), default=_NO_DATE)
        offset = stamp.utcoffset()
    except (ValueError, OverflowError):
        return None
    if stamp.date() != _NO_DATE.date():
        date = str(stamp.date())
    hour = 24 if clock.startswith("24:00") else stamp.hour
    return Moment(hour + stamp.minute / 60, True, date, offset)


def in_zone(when: Moment, name: str, source: str) -> Moment:
    """Return the time on the clocks of a zone. The date says whether it is summer time."""
    try:
        zone = ZoneInfo(name)
    except (LookupError, OSError, ValueError):
        raise InputError(f"there is no time zone {name!r}; name one like Europe/Rome") from None
    if when.offset is None:
        cause = "--timezone converts times that state their zone, and these state none"
        raise InputError(f"{cause}; if they are UTC, end their header with (UTC)", source)
    days = [datetime(2025, 1, 15), datetime(2025, 7, 15)]  # either season, if there is no date
    with suppress(ValueError, OverflowError):
        orders = [False] if re.match(r"\d{4}", when.date) else [False, True]
        days = [parse(when.date, dayfirst=order) for order in orders]
    utc = (day.replace(tzinfo=UTC) + timedelta(hours=when.number) - when.offset for day in days)
    hours = {t.hour + t.minute / 60 for t in (instant.astimezone(zone) for instant in utc)}
    if len(hours) > 1:
        cause = f"the date {when.date!r} does not tell whether {name} has summer time"
        advice = "write it as 2024-05-01, or name a fixed zone, such as Etc/GMT-1 for UTC+1"
        raise InputError(f"{cause}; {advice}", source)
    return when._replace(number=hours.pop(), is_hour=True)
