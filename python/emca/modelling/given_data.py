"""The data of a user's model, from Python values."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

from emca.errors import InputError
from emca.formats.ampl_data import literal, member_of
from emca.modelling.outline import Declared, Source


def data_source(values: Mapping[str, object], declared: Mapping[str, Declared]) -> Source:
    """Return data statements for the sets and parameters that `values` names."""
    lines: list[str] = []
    for name, value in values.items():
        kind = declared[name].kind if name in declared else None
        if kind not in ("set", "param"):
            raise InputError(f"data has {name!r}, which is no set or parameter of the model")
        lines += _statements(kind, name, value, declared[name].is_indexed)
    return Source("data", "\n".join(lines))


def _statements(kind: str, name: str, value: Any, is_indexed: bool) -> Iterator[str]:
    if is_indexed and not hasattr(value, "items"):  # a pandas Series has them too
        raise InputError(f"{name} has subscripts, so data[{name!r}] must be a dict by subscript")
    if kind == "param" and is_indexed:
        cells = (f"[{_tuple(key, name)}] {_member(cell, name)}" for key, cell in value.items())
        yield f"param {name} := {' '.join(cells)};"
    elif kind == "param":
        yield f"param {name} := {_member(value, name)};"
    elif is_indexed:
        for key, members in value.items():
            yield f"set {name}[{_tuple(key, name)}] := {_members(members, name)};"
    else:
        yield f"set {name} := {_members(value, name)};"


def _members(given: Any, name: str) -> str:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} is a set, so data[{name!r}] must list its members")
    return " ".join(
        f"({_tuple(member, name)})" if isinstance(member, tuple) else _member(member, name)
        for member in given
    )


def _tuple(given: object, name: str) -> str:
    parts = given if isinstance(given, tuple) else (given,)
    return ",".join(_member(part, name) for part in parts)


def _member(given: object, name: str) -> str:
    """Return a value as data.

    Text is spelled as an id is, so that `instance.sites` can serve as subscripts.
    """
    if isinstance(given, str):
        return literal(member_of(given))
    if not isinstance(given, Real) or given != given:
        raise InputError(f"data[{name!r}] has {given!r:.40} where a number or a name is needed")
    return literal(float(given))
