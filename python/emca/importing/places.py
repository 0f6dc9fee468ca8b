"""A table's rows as places, each with a position and perhaps an id and amounts."""

import logging
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from emca.errors import InputError
from emca.importing.sheet import Sheet
from emca.importing.systems import Frame
from emca.importing.table import InputTable
from emca.problem.arrays import Floats, Ints, Mask

log = logging.getLogger("emca")


@dataclass(frozen=True)
class Places:
    table: InputTable
    rows: Ints  # positions in the sheet's rows
    xy: Floats  # (east, north); NaN where there is none
    frame: Frame
    position_columns: list[int]
    amounts: Floats  # [place, column of cost or traffic]; NaN where a cell is blank
    ids: tuple[str, ...] = ()  # blank or repeated until the rows are merged
    moments: int = 0  # at how many times the amounts were measured, if they are traffic

    @property
    def sheet(self) -> Sheet:
        return self.table.sheet

    def named(self, chosen: Mask | Ints) -> str:
        return self.sheet.naming(self.rows[chosen].tolist())

    def texts(self, column: int | None) -> list[str]:
        return [""] * len(self.rows) if column is None else self.sheet.texts(column, self.rows)

    def quoted(self, place: int) -> str:
        """Return a place's position, or its site, as the file has it."""
        texts = (self.sheet.texts(n, [self.rows[place]])[0] for n in self.position_columns)
        return ", ".join(repr(text[:60]) for text in texts)

    def only(self, kept: Ints) -> "Places":
        ids = tuple(self.ids[n] for n in kept) if self.ids else ()
        rows = self.rows[kept]
        return replace(self, rows=rows, xy=self.xy[kept], amounts=self.amounts[kept], ids=ids)

    def without(self, dropped: Mask, reason: str) -> "Places":
        """Return the places less those that an option leaves out, and warn of these."""
        if dropped.all():
            raise InputError(f"nothing is left: {self._told(dropped, reason)}", self.sheet.source)
        if dropped.any():
            log.warning(f"{self.sheet.source}: left out {self._told(dropped, reason)}")
        return self.only(np.flatnonzero(~dropped))

    def usable(self, faulty: Mask, reason: str, remedy: str = "Mend the file") -> "Places":
        """Return the places that are not faulty.

        Faulty rows stop the import, unless the user has said to leave them out.
        """
        if faulty.any() and not self.table.options.drop_unusable:
            other = "" if faulty.all() else ", or add --drop-unusable to leave them out"
            raise InputError(f"{self._told(faulty, reason)}. {remedy}{other}", self.sheet.source)
        return self.without(faulty, reason)

    def _told(self, chosen: Mask, reason: str) -> str:
        if not self.moments:
            return f"{self.named(chosen)}: {reason}"
        traffic = np.nansum(self.amounts, axis=1) / self.moments
        share = f"{traffic[chosen].sum():,.6g} of {traffic.sum():,.6g} Mb/s"
        return f"{self.named(chosen)}, with {share}: {reason}"

    def placed(self) -> "Places":
        """Return the places that have a position, and that do not lie outside the box."""
        places = self
        if self.table.options.box is not None:
            low, high = np.reshape(self.table.options.box, (2, 2)) * (self.frame.unit or 1)
            outside = (self.xy < low - 1e-12 * abs(low)) | (self.xy > high + 1e-12 * abs(high))
            places = self.without(outside.any(axis=1), "outside the box")
        faulty = ~np.isfinite(places.xy.sum(axis=1))
        reason = f"there is no position in {places.quoted(int(faulty.argmax()))}"
        return places.usable(faulty, reason, "Write one, as in 47.31 or 47°18'36\"N")

    def numbered(self) -> "Places":
        """Return the places with distinct ids.

        A place with no id gets its row's number, and a repeated id a number after it.
        """
        taken = {"", *self.ids}
        copies: Counter[str] = Counter()
        ids = []
        for row, text in zip(self.rows.tolist(), self.ids, strict=True):
            copies[text] += 1
            name = text
            if not text or copies[text] > 1:
                name = f"{text} ({copies[text]})" if text else str(row + 1)
                while name in taken:
                    name += "+"
            taken.add(name)
            ids.append(name)
        return replace(self, ids=tuple(ids))


def grouped(*keys: Iterable[Hashable]) -> tuple[Ints, Ints]:
    """Return each row's group, numbered in order of appearance; and each group's first row."""
    numbers: dict[Hashable, int] = {}
    group = np.array([numbers.setdefault(key, len(numbers)) for key in zip(*keys, strict=True)])
    return group, np.unique(group, return_index=True)[1]
