"""The current problem as numbers, and the part of it that a solver is given."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from emca.formats.ampl_data import Key, literal
from emca.modelling.generation.rows import PLACE, bounds_of, rows_of, values_of
from emca.modelling.logic.big_m import GAP_NOTE, Unlinearised, linearised
from emca.modelling.logic.helpers import Helper
from emca.modelling.logic.terms import Sum, evaluator
from emca.modelling.matrix import TOLERANCE, Matrix, row_tolerance
from emca.modelling.state.entities import COLUMN_BITS, Entity
from emca.modelling.state.members import Members
from emca.modelling.state.model import Model
from emca.modelling.syntax.tree import MISTAKES, ScriptError
from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.sparse import SparsePattern

_NOISE = 1e-11


def _joined(arrays: list[Any], kind: type) -> Any:
    return np.concatenate([np.empty(0, kind), *arrays])


def _column(starts: Ints, variable: int) -> int:
    return starts.item(variable >> COLUMN_BITS) + (variable & PLACE)


class GeneratedProblem:
    """Minimise `cost @ x`. Fixed variables are columns too, with `free` false.

    The helper columns and rows that stand for logic come after the model's own.
    """

    def __init__(self, model: Model, objective_number: int = 1, relax: bool = False) -> None:
        masks = model.problem.masks()
        goals = [
            (entity, entity.domain.listed[position])
            for entity, mask in masks.items()
            if entity.kind == "objective"
            for position in np.flatnonzero(mask)
        ]
        if objective_number > max(1, len(goals)):
            raise ScriptError(f"the problem has no objective number {objective_number}")
        self.objectives = len(goals)
        self.goal = goals[objective_number - 1] if goals and objective_number > 0 else None
        self.sense = self.goal[0].sense if self.goal else 1
        constraints = [entity for entity in masks if entity.kind == "constraint"]
        generated = [*constraints, *(self.goal[:1] if self.goal else ())]
        used = {number for entity in generated for number in rows_of(entity).variables}
        # Each entity's subscripts as they are now, and the column or row of each; -1 if dropped
        self.places: dict[Entity, tuple[Members, Ints]] = {}
        variables = [e for e in model.of_kind("var") if e in masks or e.number in used]
        self._lay_out_columns(variables, masks, relax or bool(model.number("relax_integrality")))
        self._lay_out_rows({entity: masks[entity] for entity in constraints})
        self.cost = np.zeros(len(self.values))
        self.constant = 0.0
        self.helpers: list[Helper] = []
        self.declared_columns = len(self.values)
        self.declared_rows = len(self.row_lower)
        self.origins = np.arange(self.declared_rows)  # of each row: the user's, or -1 for the goal
        pieces = {
            int(self.places[entity][1][row]): body
            for entity in constraints
            for row, body in rows_of(entity).pieces.items()
            if masks[entity][row]
        }
        if self.goal:
            rows = rows_of(self.goal[0])
            row = self.goal[0].domain.positions[self.goal[1]]
            span = rows.span(row)
            self.constant = float(rows.lower[row])
            columns = self._starts[rows.owners[span]] + rows.places[span]
            self.cost[columns] = self.sense * rows.coefficients[span]
            pieces |= {-1: rows.pieces[row] * self.sense} if row in rows.pieces else {}
        self._column = partial(_column, self._starts)
        self.unlinearised: Unlinearised | None = None
        if pieces:
            self._linearise(pieces, model)

    def _lay_out_columns(
        self, variables: list[Entity], masks: dict[Entity, Mask], relax: bool
    ) -> None:
        self._starts = np.zeros(max((v.number for v in variables), default=0) + 1, dtype=int)
        values = []
        free = []
        bounds = []
        integer = []
        count = 0
        for variable in variables:
            size = len(variable.domain)
            self._starts[variable.number] = count
            self.places[variable] = variable.domain, np.arange(count, count + size)
            count += size
            values.append(values_of(variable))
            free.append(masks.get(variable, np.zeros(size, bool)))
            bounds.append(bounds_of(variable) if variable in masks else np.zeros((2, size)))
            integer.append(np.full(size, variable.is_integer and not relax))
            first = variable.first_suffixes.get("relax")
            declared = {key: first(*key) for key in variable.domain} if first else {}
            for key, relaxed in (declared | variable.suffixes.get("relax", {})).items():
                if key in variable.domain and relaxed > 0:  # type: ignore[operator]
                    integer[-1][variable.domain.positions[key]] = False
        self.values: Floats = _joined(values, float)
        self.free: Mask = _joined(free, bool)
        self.integer: Mask = _joined(integer, bool) & self.free
        lower, upper = (_joined([pair[side] for pair in bounds], float) for side in (0, 1))
        self.lower, self.upper = self.rounded(
            np.where(self.free, lower, self.values), np.where(self.free, upper, self.values)
        )

    def rounded(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return (
            np.where(self.integer, np.ceil(lower - TOLERANCE), lower) + 0,
            np.where(self.integer, np.floor(upper + TOLERANCE), upper),
        )

    def _lay_out_rows(self, masks: dict[Entity, Mask]) -> None:
        rows = []
        columns = []
        coefficients = []
        lower = []
        upper = []
        count = 0
        for constraint, mask in masks.items():
            block = rows_of(constraint)
            numbers = np.where(mask, count + mask.cumsum() - 1, -1)
            self.places[constraint] = constraint.domain, numbers
            count += int(mask.sum())
            kept = slice(None) if mask.all() else mask[block.rows]
            rows.append(numbers[block.rows[kept]])
            columns.append(self._starts[block.owners[kept]] + block.places[kept])
            coefficients.append(block.coefficients[kept])
            lower.append(block.lower[mask])
            upper.append(block.upper[mask])
        self.rows: Ints = _joined(rows, int)
        self.columns: Ints = _joined(columns, int)
        self.coefficients: Floats = _joined(coefficients, float)
        self.row_lower: Floats = _joined(lower, float)
        self.row_upper: Floats = _joined(upper, float)

    def _linearise(self, pieces: dict[int, Sum], model: Model) -> None:
        """Put helper columns in the place of the terms that are not linear, and add their rows."""
        whole = self.submatrix(np.ones(self.declared_rows, bool), np.ones(len(self.cost), bool))
        whole = replace(whole, lower=self.lower, row_lower=self.row_lower)  # even if they cross
        made = linearised(whole, pieces, self._column, self._blaming, self.name_of)
        self.cost = made.matrix.cost
        self.lower = made.matrix.lower
        self.upper = made.matrix.upper
        self.integer = made.matrix.integer
        self.rows = made.matrix.pattern.rows.astype(int)
        self.columns = made.matrix.pattern.columns.astype(int)
        self.coefficients = made.matrix.coefficients
        self.row_lower = made.matrix.row_lower
        self.row_upper = made.matrix.row_upper
        self.constant += self.sense * made.constant
        self.helpers = made.helpers
        self.origins = np.append(self.origins, np.array(made.origins, int))
        self.free = np.append(self.free, np.ones(len(self.helpers), bool))
        self.values = self.with_helpers(self.values)
        sent = self.origins[self.sent_rows], np.flatnonzero(self.sent_columns)
        self.unlinearised = Unlinearised(whole, pieces, self._column, *sent)
        if made.has_gap:
            model.warn(GAP_NOTE)

    @contextmanager
    def _blaming(self, row: int) -> Iterator[None]:
        try:
            yield
        except MISTAKES as error:
            entity, key = self._member("constraint", row)
            context = f"in {entity.label(key)}: "
            raise entity.declaration.place.with_location(error, context) from None

    def with_helpers(self, values: Floats) -> Floats:
        """Return the values of all columns, with each helper at the one that it stands for."""
        known = values[: self.declared_columns]
        value = evaluator(lambda variable: known[self._column(variable)])
        return np.append(known, [value(helper.meaning) for helper in self.helpers])

    def place(self, entity: Entity, key: Key) -> int | None:
        if entity not in self.places or key not in self.places[entity][0]:
            return None
        domain, numbers = self.places[entity]
        return None if (number := int(numbers[domain.positions[key]])) < 0 else number

    def by_sent_place(
        self, entity: Entity, values: Mapping[Key, Any], keys: Iterable[Key] | None = None
    ) -> dict[int, Any]:
        """Return the values, or those of the keys, by their numbers in the solver's matrix."""
        if not (keys := list(values if keys is None else keys)):
            return {}
        domain, numbers = self.places[entity]
        sent = self.sent_columns if entity.kind == "var" else self.sent_rows
        renumbered = np.append(np.where(sent, sent.cumsum() - 1, -1), -1)[numbers].tolist()
        positions = domain.positions
        places = ((renumbered[positions[key]], key) for key in keys if key in positions)
        return {place: values[key] for place, key in places if place >= 0}

    def sent_constraints(self) -> tuple[list[tuple[Entity, Key]], Ints]:
        """Return the constraints that the solver's rows belong to, and for each row which it is."""
        origins, rows = np.unique(self.origins[self.sent_rows], return_inverse=True)
        members = self._origin_members()
        return [members[origin] for origin in origins], rows

    def _origin_members(self) -> list[tuple[Entity, Key]]:
        """Return the constraint of each of the model's own rows, and then the objective."""
        entities = {entity.name: entity for entity in self.places}
        names = self.names("constraint", np.ones(self.declared_rows, bool))
        return [(entities[name], key) for name, key in names] + ([self.goal] if self.goal else [])

    def name_of_sent(self, kind: str, number: Any) -> str:
        """Return the name of a column or a row, given its number in the solver's matrix."""
        sent = self.sent_columns if kind == "var" else self.sent_rows
        return self.name_of(kind, np.flatnonzero(sent)[number])

    def name_of(self, kind: str, number: int) -> str:
        """Return the name of a column or a row. A helper has that of the row that it serves."""
        if kind == "var" and number >= self.declared_columns:
            origin = self.helpers[number - self.declared_columns].origin
            return f"a term of {Entity.label(*self._member('constraint', origin))}"
        return Entity.label(*self._member(kind, number if kind == "var" else self.origins[number]))

    def _member(self, kind: str, number: int) -> tuple[Entity, Key]:
        if number < 0 and self.goal:
            return self.goal
        return next(
            (entity, domain.listed[(numbers == number).argmax()])
            for entity, (domain, numbers) in self.places.items()
            if entity.kind == kind and number in numbers
        )

    def row_sums(self, entries: Mask, terms: Floats | None = None) -> Any:
        """Return each row's sum of these terms, or with no terms its number of entries."""
        return np.bincount(self.rows[entries], terms, len(self.row_lower))

    def reduced_costs(self, duals: Floats) -> Floats:
        terms = self.coefficients * duals[self.rows]
        reduced = self.sense * self.cost - np.bincount(self.columns, terms, len(self.cost))
        size = abs(self.cost) + np.bincount(self.columns, abs(terms), len(self.cost))
        return np.where(abs(reduced) <= _NOISE * size, 0, reduced)

    @cached_property
    def fixed_part(self) -> Floats:
        """Return what the fixed variables add to each row."""
        fixed = ~self.free[self.columns]
        return self.row_sums(fixed, self.coefficients[fixed] * self.values[self.columns[fixed]])

    @cached_property
    def sent_rows(self) -> Mask:
        is_limited = np.isfinite(self.row_lower) | np.isfinite(self.row_upper)
        return is_limited & (self.row_sums(self.free[self.columns]) > 0)

    @cached_property
    def sent_columns(self) -> Mask:
        """Return which columns the solver is given.

        As in AMPL, it never sees a variable that is in no row and has no cost.
        """
        in_rows = np.bincount(self.columns[self.sent_rows[self.rows]], minlength=len(self.free))
        return self.free & ((in_rows > 0) | (self.cost != 0))

    def objective(self, cost: float) -> float:
        """Return the objective's value, from the cost of the variables that the solver is given."""
        fixed = ~self.sent_columns & (self.cost != 0)
        return self.constant + self.sense * float(cost + self.cost[fixed] @ self.values[fixed])

    @property
    def sent_constant(self) -> float:
        """Return what the objective that the solver minimises has beside `matrix.cost @ x`."""
        return self.sense * self.objective(0)

    def contradiction(self) -> str | None:
        """Return why the problem is infeasible, where that can be seen without a solver."""
        if not np.isfinite(self.fixed_part).all():
            name = self.name_of("constraint", int(np.isfinite(self.fixed_part).argmin()))
            raise ScriptError(f"{name} has a variable that is fixed at Infinity")
        crossed = self.free & _is_empty(self.lower, self.upper)
        if crossed.any():
            column = int(crossed.argmax())
            ends = f"{literal(self.lower[column])} and {literal(self.upper[column])}"
            return f"{self.name_of('var', column)} has the bounds {ends}"
        slack = np.minimum(self.fixed_part - self.row_lower, self.row_upper - self.fixed_part)
        violated = ~self.sent_rows & (slack < 0)
        if violated.any():
            violated &= slack < -self._tolerances(violated[self.rows])
        broken = violated | _is_empty(self.row_lower, self.row_upper)
        if broken.any():
            return f"{self.name_of('constraint', int(broken.argmax()))} cannot hold"
        return None

    def _tolerances(self, entries: Mask) -> Floats:
        """Return the tolerances of the rows of these entries, whose variables are all fixed."""
        sizes = abs(self.coefficients[entries])
        values = self.values[self.columns[entries]]
        terms = sizes * abs(values)
        largest = np.zeros(len(self.row_lower))
        np.maximum.at(largest, self.rows[entries], sizes)
        inexact = self.row_sums(entries, np.where(values % 1, terms, 0))
        largest[largest == 0] = 1
        return row_tolerance(largest, self.row_sums(entries, terms), inexact, TOLERANCE)

    def completed(self, point: Floats | float) -> Floats:
        """Return the value of every column, given those of the columns that the solver was sent."""
        values = np.where(self.free, np.clip(self.values, self.lower, self.upper), self.values)
        values = np.where(self.integer, values.round(), values)
        values[self.sent_columns] = point
        return values

    @cached_property
    def matrix(self) -> Matrix:
        return self.submatrix(self.sent_rows, self.sent_columns, self.fixed_part)

    def forget_entries(self) -> None:
        """Free the memory of the entries that `matrix` was made from, once it is made."""
        del self.rows, self.columns, self.coefficients

    def submatrix(self, rows: Mask, columns: Mask, shift: Floats | float = 0.0) -> Matrix:
        """Return the matrix of some rows and columns.

        `shift` is what the other columns add to each row.
        """
        entries = rows[self.rows] & columns[self.columns]
        starts = np.concatenate([[0], self.row_sums(entries)[rows].cumsum()]).astype(np.int64)
        renumbered = (columns.cumsum(dtype=np.int32) - 1)[self.columns[entries]]
        return Matrix(
            cost=self.cost[columns],
            lower=np.minimum(self.lower, self.upper)[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            pattern=SparsePattern(starts, renumbered),
            coefficients=self.coefficients[entries],
            row_lower=(np.minimum(self.row_lower, self.row_upper) - shift)[rows],
            row_upper=(self.row_upper - shift)[rows],
        )

    def names(self, kind: str, chosen: Mask) -> Iterator[tuple[str, Key]]:
        """Yield the name and subscript of each chosen column ("var") or row ("constraint").

        The helpers, which come last, are left out.
        """
        for entity, (domain, numbers) in self.places.items():
            if entity.kind == kind:
                present = np.flatnonzero(numbers >= 0)
                for position in present[chosen[numbers[present]]].tolist():
                    yield entity.name, domain.listed[position]

    def file_names(self, kind: str, chosen: Mask) -> Iterator[tuple[str, Key]]:
        """Yield the helpers too. Those of `c[a]` are like `c.var1[a]` and `c.row1[a]`."""
        yield from self.names(kind, chosen)
        origins = [h.origin for h in self.helpers] if kind == "var" else self.origins
        first = self.declared_columns if kind == "var" else self.declared_rows
        if chosen[first:].any():
            members = self._origin_members()
            for number in np.flatnonzero(chosen[first:]).tolist():
                entity, key = members[origins[number if kind == "var" else first + number]]
                yield f"{entity.name}.{'var' if kind == 'var' else 'row'}{number + 1}", key


def _is_empty(lower: Floats, upper: Floats) -> Mask:
    return (lower > upper + 1e-9) | (lower == np.inf) | (upper == -np.inf)


def binary_columns(matrix: Matrix) -> int:
    return int((matrix.integer & (matrix.lower == 0) & (matrix.upper == 1)).sum())
