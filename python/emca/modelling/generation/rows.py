"""The numbers of one constraint, objective or variable, kept until its data change."""

from array import array
from collections.abc import Callable
from itertools import count, groupby
from typing import Any, NamedTuple

import numpy as np

from emca.formats.ampl_data import Key
from emca.modelling.logic.terms import Sum, Term, evaluator, variables_in
from emca.modelling.matrix import merged
from emca.modelling.state.entities import COLUMN_BITS, Entity
from emca.modelling.state.model import Model
from emca.modelling.state.sizes import require_terms
from emca.modelling.syntax.tree import MISTAKES
from emca.problem.arrays import Floats, Ints

PLACE = (1 << COLUMN_BITS) - 1
_MANY_TERMS = 5_000_000  # enough to foretell a constraint's size


class GeneratedRows(NamedTuple):
    """One row for each subscript. The entries are sorted by row and column, and none is 0."""

    rows: Ints
    owners: Ints  # the number of each entry's variable,
    places: Ints  # and its place in that variable
    coefficients: Floats
    lower: Floats  # both are an objective's constant
    upper: Floats
    variables: list[int]
    pieces: dict[int, Sum]  # by row: the terms that are not linear

    def span(self, row: int) -> slice:
        return slice(*np.searchsorted(self.rows, [row, row + 1]))


def _for_each_member(entity: Entity, function: Callable[..., Any], *first: Any) -> list[Any]:
    """Return a function's value for each member of an entity.

    What goes wrong is blamed on the declaration, not on the command that needed it.
    """
    key: Key = ()
    try:
        return [function(*first, *(key := member)) for member in entity.domain]
    except MISTAKES as error:
        raise entity.declaration.place.with_location(error, f"in {entity.label(key)}: ") from None


def rows_of(entity: Entity) -> GeneratedRows:
    if "rows" not in entity.derived:
        entity.derived["rows"] = _generate(entity)
    return entity.derived["rows"]


def _generate(entity: Entity) -> GeneratedRows:
    columns: list[Term] = []
    numbers: list[float] = []
    row_numbers = count(1)
    terms = entity.terms
    assert terms is not None

    def row(*key: Any) -> tuple[float, float, int]:
        if entity.kind == "constraint":
            lower, upper = terms(columns.append, numbers.append, *key)
        else:
            lower = upper = terms(columns.append, numbers.append, 1, *key)
        done = next(row_numbers)
        if len(columns) > _MANY_TERMS:
            require_terms(len(columns), done, len(entity.domain))
        return float(lower), float(upper), len(columns)

    lower, upper, ends = np.array(_for_each_member(entity, row)).reshape(-1, 3).T
    rows: Ints = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0).astype(int))
    try:
        ids: Any = np.array(columns, dtype=np.int64)
    except TypeError:  # some term is not linear
        ids = np.array(columns, dtype=object)
    with entity.declaration.place.locating(f"in {entity.name}: "):
        coefficients = np.array(array("d", numbers))
    del columns[:], numbers[:]
    faults = np.isnan(lower) | np.isnan(upper)
    faults[rows[~np.isfinite(coefficients)]] = True
    if faults.any():
        name = entity.label(entity.domain.listed[faults.argmax()])
        cause = f"in {name}: Infinity is a coefficient, or is multiplied by 0, or cancels itself"
        raise entity.declaration.place.error(cause)
    pieces = {}
    if ids.dtype == object:
        is_linear = np.array([type(term) is int for term in ids])
        for number, group in groupby(np.flatnonzero(~is_linear), rows.item):
            pieces[number] = Sum.of((ids[n], coefficients.item(n)) for n in group)
        rows, ids, coefficients = (part[is_linear] for part in (rows, ids, coefficients))
    rows, ids, coefficients = merged(rows, ids.astype(np.int64, copy=False), coefficients)
    owners = ids >> COLUMN_BITS
    variables = np.flatnonzero(np.bincount(owners)).tolist()
    variables += {v >> COLUMN_BITS for body in pieces.values() for v in variables_in(body)}
    return GeneratedRows(rows, owners, ids & PLACE, coefficients, lower, upper, variables, pieces)


def bounds_of(variable: Entity) -> Floats:
    """Return the declared lower and upper bounds, as two rows."""
    if "bounds" not in variable.derived:
        assert variable.bounds is not None
        bounds = np.array(_for_each_member(variable, variable.bounds), dtype=float)
        if np.isnan(bounds).any():
            raise variable.declaration.place.error(f"a bound of {variable.name} is not a number")
        variable.derived["bounds"] = bounds.reshape(-1, 2).T
    return variable.derived["bounds"]


def values_of(variable: Entity) -> Floats:
    if variable.formula is None and variable.data_default is None:
        return np.array([variable.stored.get(key, 0) for key in variable.domain], dtype=float)
    return np.array(_for_each_member(variable, lambda *key: variable.values[key]), dtype=float)


def variables_of(model: Model, rows: GeneratedRows) -> dict[int, Entity]:
    return {e.number: e for e in model.of_kind("var") if e.number in rows.variables}


def bodies_of(model: Model, constraint: Entity) -> Floats:
    def compute() -> Floats:
        rows = rows_of(constraint)
        values = np.zeros(len(rows.rows))
        known = {number: values_of(v) for number, v in variables_of(model, rows).items()}
        for number in known:
            is_its = rows.owners == number
            values[is_its] = known[number][rows.places[is_its]]
        bodies = np.bincount(rows.rows, rows.coefficients * values, len(rows.lower)).astype(float)
        value = evaluator(lambda variable: known[variable >> COLUMN_BITS][variable & PLACE])
        for row, body in rows.pieces.items():
            bodies[row] += value(body)
        return bodies

    return model.remembered(("body", constraint), compute)
