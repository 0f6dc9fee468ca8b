"""A table of traffic, in which one point may have a row for each hour, day or sector."""

import re
from dataclasses import replace

import numpy as np

from emca.errors import InputError
from emca.importing import numbers, site_keys, units
from emca.importing.headers import timed_columns
from emca.importing.places import Places, grouped
from emca.importing.positions import position_columns, read_positions
from emca.importing.site_rows import SiteList
from emca.importing.table import InputTable
from emca.importing.times import Moment
from emca.importing.timing import FILL, Timing, by_slot, find_timing
from emca.importing.totals import without_totals
from emca.problem.arrays import Floats
from emca.problem.plan import NONE

_NO_DEMAND = "If none is, --demand 0.25 gives each row, or each of its users, one phone's Mb/s"
_VOLUME = re.compile(r"(?i)vol(um|\b|_)|payload|bytes")
_RARE = 0.1  # of the rows; more repeats than this are how the table is made


def read_traffic(table: InputTable, sites: SiteList) -> tuple[Places, SiteList, list[float]]:
    """Return the points with their traffic by slot, the sites left, and the peak and mean read."""
    placed_by = position_columns(table)
    if not any(any(table.sheet.texts(n)) for n in placed_by.values()):
        placed_by = {}  # any such columns were left empty
        table = site_keys.with_a_row_for_each_site(table, sites)
    columns, timed = _demand_columns(table)
    timing = find_timing(table, timed)
    mark = numbers.decimal_mark(table, [*placed_by.values(), *columns])
    values = _rates(table, columns, mark, timing)
    if placed_by:
        rows = read_positions(table, placed_by, mark)
        xy = sites.places.frame.adopted(rows.xy, rows.frame, table.sheet.source)
        ids = tuple(rows.texts(table.one("id")))  # not its names, which may be people's
        rows = replace(rows, xy=xy, frame=sites.places.frame, ids=ids)
        rows = replace(rows, amounts=values, moments=len(timing.names)).placed()
        points = _points(rows, None, timing)
    else:
        rows = site_keys.rows_at_sites(table, sites, values, len(timing.names))
        points, sites = _with_all_standing(_points(rows, rows.position_columns[0], timing), sites)
    table.report()
    totals = np.bincount(timing.of_cells.ravel(), np.nan_to_num(values).ravel(), len(timing.names))
    means = totals @ timing.shares / timing.shares.sum(axis=0) * timing.profile
    mean = np.average(means, weights=table.options.preset.hours)
    return points, sites, [totals.max() * timing.profile.max(), mean]


def _demand_columns(table: InputTable) -> tuple[list[int], dict[int, Moment]]:
    """Return the columns of traffic, and their times if there is a column for each."""
    name = table.given.get("demand", "")
    may_be_timed = table.sheet.has_header and name[-1:] in ("", "*")
    timed = timed_columns(table.sheet.header, name[:-1]) if may_be_timed else {}
    if timed and not name and (single := [n for n in table.all("demand") if n not in timed]):
        otherwise = f"If it is in {table.sheet.quoting(timed)}, add {table.flag} demand="
        raise table.question("several columns could be the demand", ["demand"], otherwise, single)
    if timed:
        table.taken["demand"] = list(timed)
        return list(timed), timed
    is_needed = table.options.demand is None
    column = table.one("demand", is_needed, _NO_DEMAND if is_needed else "")
    return [] if column is None else [column], {}


def _rates(table: InputTable, columns: list[int], mark: str | None, timing: Timing) -> Floats:
    """Return the traffic by [row, column], in Mb/s."""
    sheet = table.sheet
    rows = np.arange(len(sheet.rows))
    headers = [sheet.header[n] for n in columns]
    values = np.full((len(rows), 1), table.options.demand, float)
    if columns:
        values = numbers.amounts(table, "demand", columns, rows, mark)
        values *= _to_rate(table, headers, timing)
    is_per_user = any(map(units.PER_USER.search, [*headers, table.options.demand_unit or ""]))
    is_counted = is_per_user or not columns or "users" in table.given
    if is_counted and (column := table.one("users", is_per_user)) is not None:
        mark = numbers.decimal_mark(table, [column, *columns])
        counts = numbers.quantities(sheet, sheet.cells(column), mark, units.RATE, 1)
        for row in rows[~(counts >= 0)]:
            raise sheet.error("the number of users must be 0 or more", row)
        values *= counts[:, None]
    return values


def _to_rate(table: InputTable, headers: list[str], timing: Timing) -> Floats | float:
    """Return the factor that turns a volume into a rate.

    For a day's mean, it gives the nominal value that has this mean.
    """
    preset = table.options.preset
    stated = {units.period_of(header) for header in headers} - {None}
    option = table.options.demand_unit
    periods = stated if option is None else {units.period_of(option)}
    if not periods and any(map(_VOLUME.search, headers)) and not table.all("unit"):
        advice = "name its unit, as in --demand-unit MB or --demand-unit GB"
    elif timing.hours is None and 0 in periods:
        advice = "say of which time, as in --demand-unit GB/h or --demand-unit GB/day"
    elif timing.hours is None:
        return 1 / np.average(preset.fractions, weights=preset.hours) if 86400 in periods else 1
    elif periods == {0}:
        return 1 / (3600 * timing.hours[timing.of_cells])
    elif 0 in stated and periods not in ({1}, set((3600 * timing.hours).round())):
        advice = f"its times are {60 * timing.hours[0]:g} minutes apart, so add --demand-unit GB"
    else:
        return 1
    raise InputError(f"the traffic is a volume; {advice}", table.sheet.source)


def _points(rows: Places, site_column: int | None, timing: Timing) -> Places:
    """Return the rows merged into points, with their traffic by slot.

    Rows are one point if they share a place and an id; over time, if they share a place.
    """
    rows = _without_repeats(without_totals(rows), site_column, timing)
    keys = [rows.ids] if site_column is not None or len(timing.names) == 1 else []
    point, firsts = grouped(*rows.xy.T.tolist(), *keys)
    is_blank = np.bincount(point, ~np.isnan(rows.amounts).all(axis=1))[point] == 0
    if is_blank.any() and rows.table.options.demand is None:
        rows = rows.usable(is_blank, "the traffic is blank", FILL)
        point, firsts = grouped(point[~is_blank].tolist())
    points = rows.only(firsts).numbered() if any(rows.ids) else rows.only(firsts)
    return replace(points, amounts=by_slot(rows, point, timing))


def _without_repeats(rows: Places, site_column: int | None, timing: Timing) -> Places:
    """Return the rows that may be added up, and ask about those that repeat another.

    The rows of one place and moment add up if their ids or their parts tell them apart.
    """
    table = rows.table
    parts = sorted({*table.all("part"), *(n for n, it in enumerate(table.roles) if it == "part")})
    table.taken["parts to add up"] = parts
    moment = timing.of_cells[rows.rows, 0]
    ids = rows.ids if site_column is None else list(map(site_keys.loose, rows.texts(site_column)))
    if site_column is None and len(set(ids)) == len(ids) and moment.min() < moment.max():
        ids = [""] * len(ids)  # an id that never recurs through the times only counts the rows
    same, firsts = grouped(*rows.xy.T.tolist(), moment.tolist(), ids, *map(rows.texts, parts))
    is_repeat = firsts[same] != np.arange(len(same))
    if not is_repeat.any() or table.given.get("part") == "":
        return rows
    alike = same == np.bincount(same).argmax()
    telling = [n for n in table.unknown if len(set(table.sheet.texts(n, rows.rows[alike]))) > 1]
    if not telling and not any(ids) and len(timing.names) == 1:
        return rows  # users at one address
    add_up = f"To add up all such rows, add {table.flag} part="
    if telling and not (table.options.drop_unusable and is_repeat.mean() < _RARE):
        cause = f"{rows.named(alike)} all have the traffic of {rows.quoted(int(alike.argmax()))}"
        drop = "; to leave the repeats out, add --drop-unusable" if is_repeat.mean() < _RARE else ""
        raise table.question(cause, ["part", "time", "day"], add_up + drop, telling)
    return rows.usable(is_repeat, "an earlier row has the same point and time", add_up)


def _with_all_standing(points: Places, sites: SiteList) -> tuple[Places, SiteList]:
    """Return the points and the sites, such that every standing station has traffic stated.

    One with no row of traffic would be switched off as idle.
    """
    listed = sites.places
    options = listed.table.options
    lacking = (sites.standing != NONE) & ~np.isin(listed.ids, points.ids)
    if options.demand is None:
        reason = f"a station stands at {listed.ids[lacking.argmax()]!r}, but has no row of traffic"
        return points, sites.only(listed.usable(lacking, reason, FILL))
    added = listed.only(np.flatnonzero(lacking))
    traffic = np.tile(options.demand * options.preset.fractions, (len(added.xy), 1))
    points = replace(points, ids=points.ids + added.ids, xy=np.vstack([points.xy, added.xy]))
    rows = np.pad(points.rows, (0, len(traffic)))
    return replace(points, rows=rows, amounts=np.vstack([points.amounts, traffic])), sites
