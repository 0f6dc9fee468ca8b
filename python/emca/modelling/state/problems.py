"""Which variables are free, and which constraints and objectives count, in one problem."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from emca.formats.ampl_data import Key, Member
from emca.modelling.state.entities import Entity
from emca.problem.arrays import Mask

Part = tuple[Entity, Key | None]  # None stands for every subscript


@dataclass(eq=False)
class Problem:
    name: str
    options: dict[str, str]
    listed: Callable[[], Iterable[Part]] = tuple  # evaluated anew, since its sets may grow
    declared: list[Entity] = field(default_factory=list)  # while it was the current problem
    # What fix, unfix, drop and restore have said since; True takes part.
    overruled: dict[Entity, dict[Key | None, bool]] = field(default_factory=dict)
    suffixes: dict[str, Member] = field(default_factory=dict)

    def overrule(self, entity: Entity, key: Key | None, takes_part: bool) -> None:
        if key is None:
            self.overruled[entity] = {None: takes_part}
        else:
            self.overruled.setdefault(entity, {})[key] = takes_part

    def memberships(self) -> dict[Entity, dict[Key | None, bool]]:
        """Return whether each member of each entity takes part.

        The entry under None is for the rest.
        """
        memberships: dict[Entity, dict[Key | None, bool]] = {e: {None: True} for e in self.declared}
        for entity, key in self.listed():
            memberships.setdefault(entity, {})[key] = True
        for entity, said in self.overruled.items():
            memberships[entity] = said if None in said else memberships.get(entity, {}) | said
        return memberships

    def masks(self) -> dict[Entity, Mask]:
        """Return which members take part, for each entity that has any, in declared order."""
        masks = {}
        for entity, members in sorted(self.memberships().items(), key=lambda pair: pair[0].number):
            if any(members.values()) and not (entity.kind == "var" and entity.is_defined):
                with entity.declaration.place.locating(f"in the indexing of {entity.name}: "):
                    domain = entity.domain
                mask = masks[entity] = np.full(len(domain), members.get(None, False))
                for key, takes_part in members.items():
                    if key is not None and key in domain:
                        mask[domain.positions[key]] = takes_part
        return masks
