"""A list of sites or of traffic, with the role of each column. What is not known is asked."""

import logging
import re
import shlex
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

from emca.errors import InputError
from emca.importing import units
from emca.importing.headers import KINDS, NAMES, TAKES_UNIT, role_of, without_brackets, words
from emca.importing.options import ImportOptions
from emca.importing.sheet import BLANK, Sheet, text_of
from emca.importing.sheets import SheetQuery, read_sheet

log = logging.getLogger("emca")
_OPENCELLID = "radio mcc net area cell psc lon lat range samples changeable created updated signal"
_TOTAL = re.compile(r"(?i)(totals?|totale|grand total|sum|summe|gesamt):?|total \d+ (records|rows)")
# A header with such a word may hold the role, so it is asked about and never just ignored.
_HINTS = {
    "sites id": "id fid objectid code codice codigo name",
    "sites cost": "cost price capex cout costo coste kosten",
    "sites status": "status statut stato estado etat",
    "sites device": "device equipment",
    "traffic demand": "demand traffic trafic traffico trafico volume throughput mbps",
}
_NUMERIC = "demand", "cost", "users", "lat", "lon", "lat_min", "lon_min", "lat_sec", "lon_sec"
_NUMBER = re.compile(r"\d[.,°]\d|^\d|[ (]-?\d+[ )]")
_COLUMNS_SHOWN = 500


class InputTable:
    """A sheet with its columns' roles. It remembers which were taken, for the report."""

    def __init__(self, source: Any, what: str, options: ImportOptions) -> None:
        """Read the table. `what` is "sites" or "traffic"."""
        self.what = what
        self.options = options
        self.flag = f"--{what}-column"
        named_by = options.sites_columns if what == "sites" else options.traffic_columns
        self.given = {role: str(name or "") for role, name in (named_by or {}).items()}
        layer = options.sites_layer if what == "sites" else options.traffic_layer
        query = SheetQuery(what, list(self.given.values()), options.encoding, layer)
        sheet = source if isinstance(source, Sheet) else read_sheet(source, query)
        self.sheet = _without_totals(_with_units(_with_header(sheet, self.given), self.given))
        self.taken: dict[str, list[int]] = {}  # by what they are read as
        if not self.sheet.rows:
            raise InputError("there are no rows under the header", sheet.source)
        named = {n for name in self.given.values() for n in self._called(name)}
        self.roles = [None if n in named else role_of(t) for n, t in enumerate(self.sheet.header)]
        self.unknown = [n for n, role in enumerate(self.roles) if not role and n not in named]
        for role, name in self.given.items():
            if role not in NAMES:
                raise InputError(f"{self.flag}: the roles are {', '.join(NAMES)}, not {role!r}")
            if name and not self._called(name):
                raise self.question(f"there is no column {name!r}", [role])

    def _called(self, name: str) -> list[int]:
        """Return the columns that a name stands for.

        It is a header with or without its unit, the start of one followed by *, or a number.
        """
        wanted = name.strip().casefold()
        texts = [text.casefold() for text in self.sheet.header] if wanted else []
        return (
            [n for n, text in enumerate(texts) if text == wanted]
            or [n for n, text in enumerate(texts) if without_brackets(text) == wanted]
            or [n for n, t in enumerate(texts) if wanted[-1] == "*" and t.startswith(wanted[:-1])]
            or [n for n in range(len(texts)) if str(n + 1) == wanted]
        )

    def all(self, role: str) -> list[int]:
        if role in self.given:
            return self._called(self.given[role])
        return [n for n, listed in enumerate(self.roles) if listed == role]

    def one(self, role: str, needed: bool = False, otherwise: str = "") -> int | None:
        """Return the role's column, which is then taken.

        `otherwise` is an answer that names no column.
        """
        columns = self.all(role)
        if len(columns) > 1:
            raise self.question(f"several columns could be the {role}", [role], "", columns)
        if not columns and role not in self.given and (needed or self._hints_at(role)):
            otherwise = otherwise or f"If none is, add {self.flag} {role}="
            raise self.question(f"no column is known to be the {role}", [role], otherwise)
        self.taken[role] = columns
        return columns[0] if columns else None

    def _hints_at(self, role: str) -> bool:
        hints = set(_HINTS.get(f"{self.what} {role}", "").split())
        return any(hints.intersection(words(self.sheet.header[n])) for n in self.unknown if hints)

    def question(
        self, cause: str, roles: list[str], otherwise: str = "", columns: list[int] | None = None
    ) -> InputError:
        """Return an error that asks what the columns mean.

        It lists them with a value each, and beside `columns`, the options for `roles`.
        """
        lines = [f"{cause}. Add the option that says what a column means:"]
        columns = self.unknown if columns is None else columns
        first_rows = range(min(1000, len(self.sheet.rows)))
        for column, header in enumerate(self.sheet.header[:_COLUMNS_SHOWN]):
            sample = next(filter(None, self.sheet.texts(column, first_rows)), "")
            is_plain = header.isprintable() and self._called(header) == [column]
            name = header if is_plain else column + 1
            is_number = re.match(r"[NSEW]?\W*\d", sample) and not re.search(r"\d:\d\d$", sample)
            fitting = [r for r in roles if column in columns and (is_number or r not in _NUMERIC)]
            answers = " or ".join(f"{self.flag} {shlex.quote(f'{r}={name}')}" for r in fitting)
            lines.append(f"  {f'{header[:60]!r}, such as {sample[:30]!r}':50}  {answers}".rstrip())
        return InputError("\n".join([*lines, otherwise]).strip(), self.sheet.source)

    def report(self) -> None:
        sheet = self.sheet
        parts = [f"{what} from {sheet.quoting(at)}" for what, at in self.taken.items() if at]
        taken = {n for columns in self.taken.values() for n in columns}
        if ignored := [n for n, text in enumerate(sheet.header) if text and n not in taken]:
            parts.append(f"ignored {sheet.quoting(ignored)}")
        log.info(f"{sheet.source}: {len(sheet.rows):,} rows; {'; '.join(parts)}")


def _with_header(sheet: Sheet, given: Mapping[str, str]) -> Sheet:
    """Return the sheet with a header made up if the file has none; its first row is then data."""
    header = sheet.header
    if sheet.header_number is None or any(map(role_of, header)):
        return sheet
    named = set(filter(None, given.values()))
    if re.match(r"(GSM|UMTS|LTE|NR|CDMA),\d{3}(,[-\d.]*){12}", ",".join(header)):
        header = _OPENCELLID.split()
    elif all(map(str.isdecimal, named)) and not named <= set(header):
        header = [str(n + 1) for n in range(len(header))]
    else:
        return sheet
    return replace(sheet, header=header, rows=[(sheet.header_number, sheet.header), *sheet.rows])


def _with_units(sheet: Sheet, given: Mapping[str, str]) -> Sheet:
    """Return the sheet with its row of units, if it has one, joined to the header.

    A blank header continues the merged cell to its left.
    """
    if not sheet.rows or sheet.unit in ("feature", "record"):
        return sheet
    under = [sheet.texts(n, [0])[0].strip("-") for n in range(len(sheet.header))]
    may_have = [role_of(h) in (None, *KINDS) and h != given.get("id") for h in sheet.header]
    filled = (text for text in compress(under, may_have) if not BLANK.fullmatch(text))
    has_units = not any(under) or any(map(units.is_unit, filled))
    if not has_units or any(map(_NUMBER.search, under)):
        return sheet
    header = []
    last = ""
    for text, unit in zip(sheet.header, under, strict=True):
        last = text or last
        fits = unit and role_of(last) in (None, *TAKES_UNIT)
        header.append(f"{last} ({re.sub(r'[][()]', '', unit)})" if fits else text)
    return replace(sheet, header=header, rows=sheet.rows[1:])


def _without_totals(sheet: Sheet) -> Sheet:
    """Return the sheet without a last row of totals. Elsewhere, Total may well be a site's name."""
    if not sheet.rows or not _TOTAL.fullmatch(next(filter(None, map(text_of, sheet.rows[-1][1])))):
        return sheet
    log.warning(f"{sheet.source}: left out {sheet.naming([-1])}: a row of totals")
    return replace(sheet, rows=sheet.rows[:-1])
