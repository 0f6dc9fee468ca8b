"""A list of sites: which rows are one site, what it costs, and what stands there."""

import logging
import shlex
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from emca.errors import InputError
from emca.importing.headers import key
from emca.importing.numbers import amounts, decimal_mark
from emca.importing.places import Places, grouped
from emca.importing.positions import HOW_TO_NAME, position_columns, read_positions
from emca.importing.sheet import BLANK
from emca.importing.table import InputTable
from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.plan import NONE

log = logging.getLogger("emca")
_METRES_PER_DEGREE = 111_000
_NEVER_AN_OUTLIER_M = 20_000
_ONE_ROOF_M = 30  # a site's antennas are often surveyed one by one
# The manual publishes this list.
STATUSES = {
    "existing": "existing, standing, built, installed, active, live, on air, operational, "
    "in service, en service, in Betrieb, esistente, attivo, existente, activo",
    "candidate": "candidate, planned, proposed, potential, removed, dismantled, decommissioned, "
    "candidat, prévu, geplant, candidato, pianificato, previsto",
}


class SiteList(NamedTuple):
    places: Places  # their one amount is the cost of the site
    standing: Ints  # by site: the device that stands there, or NONE
    of_rows: Ints  # for each row of the sheet: its site, or NONE if it was left out

    def only(self, kept: Places) -> "SiteList":
        is_kept = np.isin(self.places.rows, kept.rows)
        renumbered = np.append(np.where(is_kept, is_kept.cumsum() - 1, NONE), NONE)
        return SiteList(kept, self.standing[is_kept], renumbered[self.of_rows])


def read_sites(table: InputTable) -> SiteList:
    if not (columns := position_columns(table)):
        raise table.question("the position is not known", ["lat", "lon", "position"], HOW_TO_NAME)
    priced = [] if (cost := table.one("cost")) is None else [cost]
    mark = decimal_mark(table, [*columns.values(), *priced])
    rows = _without_outliers(read_positions(table, columns, mark).placed())
    devices = _standing_by_row(rows)
    is_named = table.all("name") and not table.all("id") and "id" not in table.given
    ids = tuple(rows.texts(table.one("name" if is_named else "id")))
    rows = replace(rows, ids=ids, amounts=amounts(table, "cost", priced, rows.rows, mark))
    table.taken["name"] = table.all("name")[:1]
    table.report()

    site, firsts = grouped(range(len(ids)) if table.options.keep_colocated else _sites_of(rows))
    if len(firsts) < len(site):
        merged = f"merged {len(site):,} rows into {len(firsts):,} sites"
        example = rows.named(site == np.bincount(site).argmax())
        log.warning(f"{table.sheet.source}: {merged}, such as {example} (see --keep-colocated)")
    standing = np.full(len(firsts), NONE)
    for device in np.argsort(table.options.preset.capacity.max(axis=1)):  # the largest wins
        standing[site[devices == device]] = device
    of_rows = np.full(len(table.sheet.rows), NONE)
    of_rows[rows.rows] = site
    costs = np.where(standing == NONE, _costs(rows, site), 0.0)  # what stands is paid for
    places = replace(rows.only(firsts).numbered(), amounts=costs[:, None])
    kept = places.usable(np.isnan(costs), "the cost is blank", "Give one, as in --site-cost 12500")
    return SiteList(places, standing, of_rows).only(kept)


def site_names(sites: Places) -> dict[str, str] | None:
    """Return the names that the sites have beside their ids."""
    names = sites.texts(next(iter(sites.table.taken["name"]), None))
    pairs = zip(sites.ids, names, strict=True)
    return {site: name for site, name in pairs if name not in ("", site)} or None


def _rough_metres(rows: Places) -> Floats:
    """Return the rows' positions in rough metres from their middle."""
    middle = np.quantile(rows.xy, 0.5, axis=0, method="lower")
    if not rows.frame.in_degrees:
        return rows.xy - middle
    degrees = (rows.xy - middle + 180) % 360 - 180
    return degrees * _METRES_PER_DEGREE * (np.cos(np.radians(middle[1])), 1)


def _without_outliers(rows: Places) -> Places:
    """Return the rows that lie near the others.

    A site far from all the rest is likely a mistake, and would stretch the area to cover.
    """
    options = rows.table.options
    if options.keep_outliers or options.box is not None:
        return rows
    distance = np.hypot(*_rough_metres(rows).T)
    limit = max(_NEVER_AN_OUTLIER_M, 10 * np.quantile(distance, 0.6, method="lower"))
    reason = f"more than {limit / 1000:.0f} km from the rest"
    return rows.usable(distance > limit, reason, "Add --keep-outliers if that is right")


def _sites_of(rows: Places) -> list[int]:
    """Return a label of each row's site.

    Rows are one site if they share a position, or an id and a roof.
    """
    spot, firsts = grouped(*rows.xy.T.tolist())
    metres = _rough_metres(rows)[firsts]
    namesake, leaders = grouped([rows.ids[n] or n for n in firsts.tolist()])
    leader = leaders[namesake]
    is_near = np.hypot(*(metres - metres[leader]).T) <= _ONE_ROOF_M
    site = np.where(is_near, leader, np.arange(len(firsts)))[spot]
    # Rows with an id and a cost of their own are rival offers for the place, not its sectors.
    are_rivals = np.bincount(site, np.isnan(rows.amounts).all(axis=1)) == 0
    for values in (rows.ids, rows.amounts.sum(axis=1).tolist()):
        are_rivals &= np.bincount(site[grouped(site.tolist(), values)[1]]) == np.bincount(site)
    return np.where(are_rivals[site], len(firsts) + np.arange(len(site)), site).tolist()


def _costs(rows: Places, site: Ints) -> Floats:
    """Return each site's highest cost, or NaN if it has none and there is no default."""
    default = rows.table.options.site_cost
    costs = np.full(site.max() + 1, np.nan)
    if rows.amounts.size:
        np.fmax.at(costs, site, rows.amounts[:, 0].round(9))
    elif default is None:
        default = sum(rows.table.options.preset.site_cost) / 2
        log.info(f"the list has no costs: a new site costs the preset's {default:g} (--site-cost)")
    return costs if default is None else np.nan_to_num(costs, nan=default)


def _standing_by_row(rows: Places) -> Ints:
    """Return the device that stands at each row, or NONE."""
    options = rows.table.options
    numbers = [str(k + 1) for k in range(len(options.preset.device_cost))]
    names = list(options.preset.device_names or numbers)
    statuses = {key(word): it for it, words in STATUSES.items() for word in words.split(", ")}
    spellings = numbers, names, [f"{name} cell" for name in names]
    devices = {_word(name): k for spelling in spellings for k, name in enumerate(spelling)}
    told = {} if options.standing is None else {"": options.standing}
    for word, meaning in (map(str, pair) for pair in {**told, **(options.status or {})}.items()):
        if meaning in STATUSES and word:
            statuses[_word(word)] = meaning
        elif _word(meaning) in devices:
            devices[_word(word)] = devices[_word(meaning)]
        else:
            raise InputError(f"{meaning!r} is no device; the preset has {', '.join(names)}")
    said = rows.texts(status := rows.table.one("status"))
    named = rows.texts(rows.table.one("device"))
    meanings = np.array([statuses.get(_word(text), "") for text in said], dtype=object)
    # A device with no status stands; with no column of statuses, so does that of --standing.
    is_unsaid = (meanings == "") & [_word(text) == "blank" for text in said]
    meanings[is_unsaid] = "" if status is not None else "existing" if told else "candidate"
    meanings[is_unsaid & [_word(text) != "blank" for text in named]] = "existing"
    _require_known(rows, "status", said, meanings == "", list(STATUSES))
    standing = np.array([devices.get(_word(text), NONE) for text in named])
    _require_known(rows, "device", named, (meanings == "existing") & (standing == NONE), names)
    return np.where(meanings == "existing", standing, NONE)


@lru_cache(maxsize=1000)
def _word(text: str) -> str:
    return "blank" if BLANK.fullmatch(text) else key(text) or text


def _require_known(rows: Places, what: str, texts: list[str], new: Mask, among: list[str]) -> None:
    lines = []
    for text in list(dict.fromkeys(texts[n] for n in np.flatnonzero(new)))[:50]:
        word = "blank" if _word(text) == "blank" else " ".join(text.replace("=", " ").split())
        answers = [f"--status {shlex.quote(f'{word}={choice}')}" for choice in among]
        if what == "device" and word == "blank":
            answers = [f"--standing {shlex.quote(choice)}" for choice in among]
        lines.append(f"\n  {text[:60]!r:30}  {' or '.join(answers)}")
    if lines:
        cause = f"{rows.named(new)}: the {what} is not known. Say what each word means:"
        raise InputError(cause + "".join(lines), rows.sheet.source)
