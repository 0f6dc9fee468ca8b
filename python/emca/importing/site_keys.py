"""Traffic that is keyed by site, as an operator's counters are, placed at those sites."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from emca.errors import InputError
from emca.importing.headers import role_of, without_brackets
from emca.importing.places import Places
from emca.importing.positions import HOW_TO_NAME
from emca.importing.sheet import require_few
from emca.importing.site_rows import SiteList
from emca.importing.table import InputTable
from emca.problem.arrays import Floats, Ints
from emca.problem.plan import NONE

UNKNOWN = -2
_SUFFIX = re.compile(r"[-_./ ]|(?<=\d)(?=[^\W\d])")  # as in A_1 and A01B


def rows_at_sites(table: InputTable, sites: SiteList, values: Floats, moments: int) -> Places:
    """Return each row, with the position and the id of its site."""
    listed = sites.places
    column, site = _sites_of_rows(table, sites)
    rows = replace(listed.only(site.clip(0)), table=table, rows=np.arange(len(site)))
    rows = replace(rows, position_columns=[column], amounts=values, moments=moments)
    rows = rows.without(site == NONE, "their sites are left out")
    unknown = site[rows.rows] == UNKNOWN
    reason = f"{rows.quoted(int(unknown.argmax()))} names no single site of {listed.sheet.source}"
    if unknown.all():
        otherwise = f"Or name the column of that list that it matches: {listed.table.flag} id=NAME"
        raise table.question(reason, ["id"], otherwise)
    return rows.usable(unknown, reason, "Add the site to that list")


def _sites_of_rows(table: InputTable, sites: SiteList) -> tuple[int, Ints]:
    """Return the column that names sites, and each row's site.

    That is NONE if the site was left out, and UNKNOWN if there is no such site.
    """
    roles = ["id"] if table.given.get("id") else ["id", "name"]
    columns = [n for n in map(table.one, roles) if n is not None]
    if not columns and not table.all("part"):
        cause = "neither the position nor the id of a site is known"
        raise table.question(cause, ["id", "lat", "lon", "position"], HOW_TO_NAME)
    listed = sites.places.table
    if not any(map(listed.all, ("id", "name", "part"))):
        listed.one("id", True, f"If the traffic counts the rows from 1, add {listed.flag} id=")
    ids = _names(sites, ["id", "name"])
    joins = []
    for column in columns or table.all("part"):
        texts = table.sheet.texts(column)
        site_of = {text: ids.get(text, ids.get(loose(text), UNKNOWN)) for text in set(texts)}
        if not columns or role_of(table.sheet.header[column]) == "part":
            cells = _names(sites, ["part"])
            site_of = {text: cells.get(loose(text), _site_of_cell(text, ids)) for text in site_of}
        joins.append((column, np.array([site_of[text] for text in texts])))
    column, site = min(joins, key=lambda join: (join[1] == UNKNOWN).sum())
    if columns and any(((other != site) & (other != UNKNOWN)).any() for _, other in joins):
        raise table.question("its ids and its names are of different sites", ["id"], "", columns)
    return column, site


def loose(text: str) -> str:
    """Return the form in which ids are compared.

    A spreadsheet drops an id's leading zeros or adds a decimal, and people change its case.
    """
    return unicodedata.normalize("NFKC", text).casefold().removesuffix(".0").lstrip("0") or text


def _names(sites: SiteList, roles: list[str]) -> dict[str, int]:
    """Return the site of each text in these columns, and of its loose form.

    A text that several sites have gets UNKNOWN.
    """
    table = sites.places.table
    columns = [table.sheet.texts(n) for role in roles for n in table.all(role)]
    if "id" in roles and table.given.get("id") == "":
        columns = [[str(row + 1) for row in range(len(sites.of_rows))]]
    names: dict[str, int] = {}
    for texts in reversed([*columns, *(list(map(loose, texts)) for texts in columns)]):
        names |= dict.fromkeys(filter(None, texts), NONE)
        for text, site in set(zip(texts, sites.of_rows.tolist(), strict=True)):
            if text and site != NONE:
                names[text] = site if names[text] == NONE else UNKNOWN
    return names


def _site_of_cell(name: str, ids: dict[str, int]) -> int:
    """Return the site whose id begins the name."""
    starts = [loose(name[: cut.start()]) for cut in _SUFFIX.finditer(name)]
    return next((ids[start] for start in reversed(starts) if start in ids), UNKNOWN)


def with_a_row_for_each_site(table: InputTable, sites: SiteList) -> InputTable:
    """Return the table with a row for each site and time, if it has a column for each site."""
    sheet = table.sheet
    when = sorted({*table.all("time"), *table.all("day")})
    if not when or any(map(table.all, ("demand", "id", "name", "part"))):
        return table
    titles = {n: without_brackets(t) for n, t in enumerate(sheet.header) if t and n not in when}
    if not _names(sites, ["id", "name"]).keys() & set(map(loose, titles.values())):
        return table
    units = {sheet.header[n].removeprefix(title).strip() for n, title in titles.items()} - {""}
    if len(units) > 1:
        raise InputError(f"its columns differ in their units: {sorted(units)[:4]}", sheet.source)
    require_few("rows", len(sheet.rows) * len(titles), sheet.source)
    times = list(zip(*map(sheet.cells, when), strict=True))
    rows = [
        (number, [title, cell, *time])
        for n, title in titles.items()
        for (number, _), cell, time in zip(sheet.rows, sheet.cells(n), times, strict=True)
    ]
    header = ["site", " ".join(["traffic", *units]), *(sheet.header[n] for n in when)]
    return InputTable(replace(sheet, header=header, rows=[*rows]), "traffic", table.options)
