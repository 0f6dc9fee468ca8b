"""A user's version of emca.mod: its text, its data, and what it keeps of the thesis's."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, takewhile
from pathlib import Path

from emca.errors import InputError
from emca.formats.data_section import AFTER_END
from emca.formats.files import read_source
from emca.formats.resources import MODELS
from emca.modelling.given_data import data_source
from emca.modelling.outline import (
    REPORTING,
    Declared,
    Source,
    outline,
    renamed,
    statements_of,
    unused_name,
)
from emca.modelling.restriction import is_idle, side_effect
from emca.problem.checker import Violation, check
from emca.problem.instance import Instance
from emca.problem.solution import Solution
from emca.saving import PathLike

# The digest of each declaration of emca.mod as it is released, so that an edit to that file shows.
THESIS: dict[str, str] = {
    "J": "4cdbd5ac",
    "K": "4cdbd5ac",
    "L": "4cdbd5ac",
    "Ic": "4cdbd5ac",
    "It": "4cdbd5ac",
    "T": "4cdbd5ac",
    "beta": "4abfac80",
    "phi": "4abfac80",
    "delta": "8d8fec8a",
    "gamma": "fcec7932",
    "epsilon": "d3c43591",
    "capacity": "d3c43591",
    "p": "d5a5d8a2",
    "COVER": "71ab5f49",
    "SERVE": "7c4f7fb2",
    "q": "2f3576b1",
    "site_x": "5b9a3bea",
    "site_y": "5b9a3bea",
    "ctp_x": "ded29ef3",
    "ctp_y": "ded29ef3",
    "ttp_x": "09910c7a",
    "ttp_y": "09910c7a",
    "crs": "1d451305",
    "z": "3448ec70",
    "x": "e5fb491a",
    "y": "19388e47",
    "Cost": "d51e6d48",
    "Coverage": "184d0120",
    "Assignment": "e56851b3",
    "Capacity": "158d42fe",
    "ClosestAssignment": "298a6228",
    "OneLevel": "39f335ab",
    "OneDevice": "07a39d17",
    "ServerIsOn": "37644c0d",
}
# That of its whole text, which spares every run on the thesis's model a scan of the file.
UNEDITED = "c857320d85951c25"
_REMOVABLE = {2: "Coverage", 3: "Assignment", 4: "Capacity", 5: "ClosestAssignment"}
ModelData = PathLike | Mapping[str, object]


@dataclass(frozen=True)
class UserModel:
    source: Source
    data: tuple[Source, ...] = ()

    @classmethod
    def read(cls, path: PathLike, data: ModelData | None = None) -> "UserModel":
        source = Source(str(path), read_source(path))
        _require_nothing_after_end(source)
        if data is None:
            return cls(source)
        if isinstance(data, Mapping):
            return cls(source, (data_source(data, outline(source.text)),))
        return cls(source, (Source(str(data), read_source(data)),))

    @classmethod
    def in_use(cls, path: PathLike | None, data: ModelData | None = None) -> "UserModel | None":
        """Return the model that is named; or else the installed emca.mod, if it has been edited."""
        if path is None and data is None:
            text = read_source(MODELS / "emca.mod")
            if hashlib.sha256(text.encode()).hexdigest().startswith(UNEDITED):
                return None
        model = cls.read(MODELS / "emca.mod" if path is None else path, data)
        if path is not None or not model.is_thesis:
            return model
        if data is not None:
            cause = "further data go with a model of your own; name it with --model"
            raise InputError(cause, model.data[0].name)
        return None

    @property
    def name(self) -> str:
        return Path(self.source.name).name

    @property
    def digest(self) -> str:
        texts = [source.text for source in (self.source, *self.data)]
        return hashlib.sha256(json.dumps(texts).encode()).hexdigest()

    @cached_property
    def declared(self) -> dict[str, Declared]:
        return outline(self.source.text)

    @cached_property
    def kept(self) -> frozenset[str]:
        """Return the names of the thesis's declarations that this model has word for word."""
        return frozenset(
            name for name, given in self.declared.items() if THESIS.get(name) == given.digest
        )

    @property
    def keeps_all(self) -> bool:
        """Return whether it is a restriction: each of its plans is the thesis's, at that cost."""
        return self.why_no_restriction is None

    @cached_property
    def why_no_restriction(self) -> str | None:
        """Return the first way in which the model does more than add to emca.mod."""
        for name in THESIS:
            if name not in self.kept:
                return f"it {'changes' if name in self.declared else 'lacks'} {name}"
        if self.objective != "Cost":
            return f"its objective is {self.objective}"
        in_data = (
            statement
            for source in self.data
            for statement in takewhile(_is_no_end, statements_of(f"data;\n{source.text}"))
        )
        return side_effect([*self._statements, *in_data], THESIS)

    @property
    def is_thesis(self) -> bool:
        """Return whether the model is unedited.

        A check, a command or a data section is an edit too.
        """
        acting = [statement for statement in self._statements if not is_idle(statement)]
        return self.keeps_all and len(acting) == len(THESIS)

    @cached_property
    def _statements(self) -> list[Declared]:
        return list(takewhile(_is_no_end, statements_of(self.source.text)))

    @property
    def notes(self) -> list[str]:
        """Return remarks on what the file says that has no effect."""
        notes = []
        for statement in self._statements:
            words = () if statement.after_name else statement.tokens
            if statement.kind != "data_section" and any(w.text in REPORTING for w in words):
                place = f"{self.name}:{statement.line(self.source.text)}"
                notes = [f"{place}: a model's commands that print or solve are passed over"]
                break
        if self.has_indexed_objective:
            notes.append(f"{self.name} has an indexed objective; its first member counts")
        return notes

    @cached_property
    def objectives(self) -> list[str]:
        return [name for name, given in self.declared.items() if given.kind == "objective"]

    @property
    def objective(self) -> str | None:
        """Return the name of the first objective, which is the one that AMPL would use."""
        return next(iter(self.objectives), None)

    @property
    def has_indexed_objective(self) -> bool:
        return self.objective is not None and self.declared[self.objective].is_indexed

    @property
    def sense(self) -> int:
        return (
            -1
            if self.objective and self.declared[self.objective].tokens[0].text == "maximize"
            else 1
        )

    def tolerates(self, violation: Violation) -> bool:
        """Return whether the broken constraint is one of (2) to (5) that this model lacks.

        A constraint that it has changed counts as lacking.
        """
        if violation.constraint == 3 and violation.site is not None:
            return False  # a point may have no server, but not one that is out of reach
        return (
            violation.constraint in _REMOVABLE and _REMOVABLE[violation.constraint] not in self.kept
        )

    @cached_property
    def our_names(self) -> dict[str, str]:
        """Return the new name for each name of our add-on files that this model has taken."""
        taken = self.declared.keys() - THESIS.keys()
        return {name: unused_name(f"emca_{name}", taken) for name in taken}

    def add_on(self, name: str) -> Source:
        """Return a file of models/, adapted to be read after this model.

        In it, (18) bounds this model's own objective.
        """
        text = renamed((MODELS / name).read_text(encoding="utf-8"), self.our_names)
        row = outline(text).get(self.our_names.get("Improvement", "Improvement"))
        if row and self.objective:
            colon, relation = (
                next(t.start for t in row.tokens if t.text == s) for s in (":", "<=")
            )
            text = f"{text[:colon]}: ({self._objective_text(self.objective)}) {text[relation:]}"
        return Source(str(MODELS / name), text)

    def _objective_text(self, name: str) -> str:
        """Return an objective's expression, for use after the add-ons' declarations.

        Its dummy indices are renamed where they would clash with those.
        """
        objective = self.declared[name]
        if objective.is_indexed:
            return "0"  # (18) is then never used
        later = [*dropwhile(name.__ne__, self.declared)]
        for add_on in ("concentrated.mod", "side_rows.mod", "vlsn.mod"):
            ours = outline((MODELS / add_on).read_text(encoding="utf-8"))
            later += [self.our_names.get(word, word) for word in ours]
        taken = {*later, *self.declared, *(token.text for token in objective.tokens)}
        dummies = {word: unused_name(f"{word}_index", taken) for word in later}
        return renamed(objective.body(self.source.text), dummies)


def _is_no_end(statement: Declared) -> bool:
    return statement.kind != "end"


def _require_nothing_after_end(source: Source) -> None:
    """Refuse statements after `end;`, since whoever appended them would lose the edit."""
    for statement in dropwhile(_is_no_end, statements_of(source.text)):
        if statement.kind != "end" and statement.tokens[-1].start < len(source.text):
            raise InputError(AFTER_END, source.name, statement.line(source.text))


def first_fault(
    instance: Instance, solution: Solution, model: UserModel | None
) -> Violation | None:
    faults = check(instance, solution).violations
    return next((fault for fault in faults if not (model and model.tolerates(fault))), None)
