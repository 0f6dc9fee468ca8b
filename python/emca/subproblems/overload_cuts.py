"""The data of overloads.mod: sets of traffic points that are too much for one station."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from emca.formats.ampl_text import literal
from emca.formats.dat_writer import members_of
from emca.problem.arrays import Ints, Mask
from emca.problem.instance import Instance
from emca.problem.overloads import Overloads, by_signal, capacity_by_option, exceeds
from emca.problem.sparse import SparsePattern


class Cut(NamedTuple):
    slot: int
    overloaded: tuple[int, ...]  # options
    relieving: tuple[int, ...]


class OverloadCuts:
    """It starts with a cut for each option and slot, on the points that are hardest to take."""

    def __init__(self, instance: Instance, slots: Iterable[int]) -> None:
        self._instance, serve = instance, instance.serve
        self._room = capacity_by_option(instance)
        order, tie_ends = by_signal(instance)
        self._by_signal = serve.columns[order]
        # By entry of SERVE: how many of its point's options are at least as strong.
        self._rank = np.empty(len(order), dtype=int)
        self._rank[order] = tie_ends - serve.starts[serve.rows]
        self.cuts: dict[Cut, None] = {}
        for slot in slots:
            self._add(np.arange(len(order)), slot)

    def separate(self, running: Mask, slot: int) -> bool:
        """Cut off these options if they overload a station; return whether that is new."""
        serve, before = self._instance.serve, len(self.cuts)
        if serve.sizes.all():
            attracted = Overloads(self._instance).forced(running) & running[serve.columns]
            self._add(np.flatnonzero(attracted), slot)
        return len(self.cuts) > before

    def data(self) -> str:
        sets = {name: list(map(literal, own)) for name, own in members_of(self._instance).items()}
        options = [f"({j},{k},{l})" for j in sets["J"] for k in sets["K"] for l in sets["L"]]
        slots = " ".join(f"{c} {sets['T'][cut.slot]}" for c, cut in enumerate(self.cuts))
        lines = [f"param : CUTS : cut_slot := {slots};" if slots else "set CUTS := ;"]
        for c, cut in enumerate(self.cuts):
            for name, own in (("OVERLOADED", cut.overloaded), ("RELIEVING", cut.relieving)):
                lines.append(f"set {name}[{c}] := {' '.join(options[n] for n in own)};")
        return "\n".join(lines)

    def _add(self, entries: Ints, slot: int) -> None:
        serve, settings = self._instance.serve, self._instance.epsilon.size
        for option, own in self._minimal_overloads(entries, slot):
            points = serve.rows[own]
            spans = zip(serve.starts[points].tolist(), self._rank[own].tolist(), strict=True)
            as_strong = np.concatenate([self._by_signal[first : first + n] for first, n in spans])
            options, matched = np.unique(as_strong, return_counts=True)
            is_own = options // settings == option // settings
            is_small = exceeds(self._instance.traffic[points, slot].sum(), self._room[options])
            overloaded = options[is_own & is_small & (matched == len(points))]
            self.cuts[Cut(slot, tuple(overloaded.tolist()), tuple(options[~is_own].tolist()))] = (
                None
            )

    def _minimal_overloads(self, entries: Ints, slot: int) -> Iterator[tuple[int, Ints]]:
        """Each option that its entries overload, with the first few by rank that do."""
        serve = self._instance.serve
        traffic = self._instance.traffic[serve.rows, slot]
        entries = entries[traffic[entries] > 0]
        entries = entries[np.lexsort((-traffic[entries], self._rank[entries]))]
        places = np.arange(len(entries))
        by_option = SparsePattern.from_pairs(serve.columns[entries], places, len(self._room))[0]
        load = np.bincount(serve.columns[entries], traffic[entries], len(self._room))
        for option in np.flatnonzero(exceeds(load, self._room)).tolist():
            own = entries[by_option[option]]
            yield option, own[: 1 + exceeds(traffic[own].cumsum(), self._room[option]).argmax()]
