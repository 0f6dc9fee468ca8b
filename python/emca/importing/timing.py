"""When each value of a traffic table was measured, and from that the traffic in each slot."""

import logging
import math
import re
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from emca.errors import InputError, clock
from emca.importing import times
from emca.importing.places import Places, grouped
from emca.importing.table import InputTable
from emca.importing.times import Moment
from emca.problem.arrays import Floats, Ints, Mask

log = logging.getLogger("emca")
_DAY = 24
_EQUAL_PARTS = 24, 48, 96, 144, 288
_LONGEST_PERIOD_HOURS = 12
FILL = "Add --demand 0 if there was no traffic, or --demand MBPS for another nominal value"
_MOST_GAPS = 10_000_000


class Timing(NamedTuple):
    """When the values of a traffic table were measured.

    A *moment* is a time of one day. With no times of day, it is a day, or the whole table.
    """

    of_cells: Ints  # [row, column of demand]: its moment
    names: list[str]  # by moment
    shares: Floats  # [moment, slot]: its weight in the slot's mean
    hours: Floats | None  # by moment, how long it lasts; None if the values are nominal
    profile: Floats  # by slot, what a value is multiplied by


def find_timing(table: InputTable, timed: dict[int, Moment]) -> Timing:
    """Return when each value of a table was measured.

    `timed` has the columns of a table with a column for each time.
    """
    source = table.sheet.source
    preset = table.options.preset
    moments, of_cells = _moments(table, timed)
    if zone := table.options.timezone:
        moments = [times.in_zone(moment, zone, source) for moment in moments]
    if all(moment.number == 0 for moment in moments):
        shares = np.ones((len(moments), len(preset.hours)))
        return Timing(of_cells, [m.date for m in moments], shares, None, preset.fractions)
    if not zone and any(moment.offset == timedelta(0) for moment in moments):
        cause = "its times are UTC, and the slots are in local time"
        raise InputError(f"{cause}; name the zone, as in --timezone Europe/Rome", source)
    if round(preset.hours.sum()) > _DAY:
        raise InputError(
            "its times are folded into one day, but the preset's slots span several", source
        )
    edges = np.append(0, preset.hours.cumsum()) * _DAY / preset.hours.sum()
    starts, period = _with_gaps(*_periods(moments, edges, source), edges)
    lengths = np.diff(starts, append=starts[0] + _DAY)
    if lengths.max() > _LONGEST_PERIOD_HOURS and not np.array_equal(starts, edges[:-1]):
        gap = f"{lengths.max():.3g} hours from {clock(starts[lengths.argmax()])}"
        cause = f"its times leave out {gap}, and are not the preset's {len(edges) - 1} slots"
        if timed:
            raise table.question(cause, ["demand"], "", list(timed))
        ignore = f"To ignore the times, add {table.flag} time="
        raise table.question(cause, ["day"], ignore, table.all("time"))
    dates = [moment.date for moment in moments] + [""] * (len(period) - len(moments))
    names = [f"{date} {clock(starts[p])}".strip() for date, p in zip(dates, period, strict=True)]
    # The day starts at midnight (Table 6.2), and its last period may run on into the next.
    begins = starts[:, None] - np.array([0, _DAY])[:, None, None]
    overlaps = np.minimum(begins + lengths[:, None], edges[1:]) - np.maximum(begins, edges[:-1])
    shares = overlaps.clip(0).sum(axis=0).round(6) / np.bincount(period)[:, None]
    if not shares.sum(axis=0).all():
        raise InputError("the preset has a slot of no hours, which no time falls in", source)
    return Timing(of_cells, names, shares[period], lengths[period], np.ones(len(preset.hours)))


def _moments(table: InputTable, timed: dict[int, Moment]) -> tuple[list[Moment], Ints]:
    """Return the distinct pairs of a time and a day, and the pair of each cell."""
    sheet = table.sheet
    column = None if timed else table.one("time")
    dated = table.taken["day"] = table.all("day")
    if column is None and not timed and not {"time", "day"} & table.given.keys():
        stamps = {n: times.moment(sheet.texts(n, [0])[0]) for n in dated}  # dates may have times
        column = next((n for n, stamp in stamps.items() if stamp and stamp.date), None)
    day, firsts = grouped([""] * len(sheet.rows), *map(sheet.texts, dated))
    dates = [" ".join(sheet.texts(n, [row])[0] for n in dated) for row in firsts]
    moments = list(timed.values()) or [Moment(0, True)]
    time: Ints = np.arange(len(moments))[None, :]
    if column is not None:
        moments, time = _times_of_rows(table, column)
    codes, of_cells = np.unique(day[:, None] * len(moments) + time, return_inverse=True)
    pairs = [(moments[code % len(moments)], dates[code // len(moments)]) for code in codes]
    return [m._replace(date=m.date or date) for m, date in pairs], of_cells.reshape(len(day), -1)


def _times_of_rows(table: InputTable, column: int) -> tuple[list[Moment], Ints]:
    header = table.sheet.header[column]
    texts = table.sheet.texts(column)
    meaning = {}
    for text in dict.fromkeys(texts):
        if (moment := times.moment(text)) is None:
            cause = f"{text[:40]!r} under {header!r} is no hour, time of day or slot number"
            advice = f"write it as 8 or 08:00, or add {table.flag} time= if the table has no times"
            raise table.sheet.error(f"{cause}; {advice}", texts.index(text))
        if moment.offset is None and re.search(r"(?i)(UTC|GMT)(?! ?[-+] ?0?[1-9])", header):
            moment = moment._replace(offset=timedelta(0))
        is_hour = moment.is_hour or bool(times.NAMES_HOURS.search(header))
        meaning[text] = moment._replace(is_hour=is_hour)
    of_rows, firsts = grouped(map(meaning.__getitem__, texts))
    return [meaning[texts[row]] for row in firsts], of_rows[:, None]


def _periods(moments: list[Moment], edges: Floats, source: str) -> tuple[Floats, Ints]:
    """Return the hours at which the day's periods start, and the period of each moment."""
    numbers, period = np.unique([moment.number for moment in moments], return_inverse=True)
    is_a_count = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    if is_a_count and not any(moment.is_hour for moment in moments):
        if len(numbers) == len(edges) - 1:
            return edges[:-1], period
        if len(numbers) in _EQUAL_PARTS:
            return np.arange(len(numbers)) * _DAY / len(numbers), period
        if len(numbers) > _DAY and 60 * _DAY % len(numbers) == 0:
            cause = f"its {len(numbers)} periods could be hours, or equal parts of one day"
            raise InputError(
                f"{cause}; write them as h7 for an hour, or as times like 07:20", source
            )
    if numbers[-1] >= _DAY and np.isclose(numbers[0], np.diff(numbers).min(initial=_DAY)):
        numbers = numbers - numbers[0]  # counted from 1 to 24, so named by their ends
    starts, merged = np.unique((numbers % _DAY).round(9), return_inverse=True)
    return starts, merged[period]


def _with_gaps(starts: Floats, period: Ints, edges: Floats) -> tuple[Floats, Ints]:
    """Return the periods with one more, which has no values, wherever regular times skip a step."""
    lengths = np.diff(starts, append=starts[0] + _DAY)
    step = lengths.min()
    is_regular = np.isclose(lengths, step).mean() > 0.5 and lengths.max() <= _LONGEST_PERIOD_HOURS
    if not is_regular or np.array_equal(starts, edges[:-1]):
        return starts, period
    steps = np.maximum(1, (lengths / step).round().astype(int))
    filled = np.concatenate([at + step * np.arange(n) for at, n in zip(starts, steps, strict=True)])
    present = steps.cumsum() - steps
    return filled, np.append(present[period], np.setdiff1d(np.arange(len(filled)), present))


def by_slot(rows: Places, point: Ints, timing: Timing) -> Floats:
    """Return each [point, slot]'s peak or mean, after the rows of each moment are added up."""
    options = rows.table.options
    fractions = options.preset.fractions
    shape = int(point.max()) + 1, len(timing.names)
    if math.prod(shape) > _MOST_GAPS + rows.amounts.size:
        cause = "its points have next to no times in common, so they make no day of traffic"
        raise InputError(f"{cause}; to ignore them, add --traffic-column time=", rows.sheet.source)
    cells = (point[:, None] * shape[1] + timing.of_cells[rows.rows]).ravel()

    def added(values: Floats | Mask) -> Floats:
        return np.bincount(cells, values.ravel(), math.prod(shape)).astype(float).reshape(shape)

    total = added(np.nan_to_num(rows.amounts))
    # A point is due as many values at each moment as it has rows at its fullest one.
    due = added(np.ones(len(cells))).max(axis=1, keepdims=True)
    missing = due - added(~np.isnan(rows.amounts))
    is_known = (missing == 0) | (options.demand is not None)
    _require_known(rows, point, timing, is_known)
    if missing.any():
        outcome = "are left out" if options.demand is None else f"get {options.demand:g} Mb/s"
        log.warning(f"{missing.sum():,.0f} blank or missing values of traffic {outcome}")

    traffic = np.empty((shape[0], len(fractions)))
    for slot, shares in enumerate(timing.shares.T):
        during = shares > 0
        values = total[:, during] * timing.profile[slot]
        values += missing[:, during] * (options.demand or 0) * fractions[slot]
        if options.per_slot == "mean":
            traffic[:, slot] = np.average(values, 1, is_known[:, during] * shares[during])
        else:
            traffic[:, slot] = values.max(axis=1)
    return traffic


def _require_known(rows: Places, point: Ints, timing: Timing, is_known: Mask) -> None:
    """Refuse traffic with missing values.

    Even with --drop-unusable, each slot needs some time at which all of a point is known.
    """
    can_drop = (is_known @ timing.shares > 0).all()
    if is_known.all() or (can_drop and rows.table.options.drop_unusable):
        return
    first, moment = np.argwhere(~is_known)[0]
    where = f"{rows.quoted(int((point == first).argmax()))} {timing.names[moment]}".strip()
    cause = f"values are missing at {(~is_known).any(axis=1).sum():,} of its points, first {where}"
    other = "; or add --drop-unusable if it was not measured" if can_drop else ""
    raise InputError(f"{cause}. {FILL}{other}", rows.sheet.source)
