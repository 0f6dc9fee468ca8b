"""Data sections, `reset` and `update data`."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from emca.formats.ampl_data import QUOTED, Key, Member, parse_member
from emca.formats.data_section import DataSection, Declaration
from emca.formats.files import read_source
from emca.modelling.evaluation.scope import Scope
from emca.modelling.state.entities import Entity
from emca.modelling.state.members import Members
from emca.modelling.state.model import Model
from emca.modelling.syntax.scanner import COMMENT
from emca.modelling.syntax.tree import Place

_HOLDING_DATA = ("set", "param", "var")
_INCLUDE = re.compile(rf"{QUOTED}|{COMMENT}|(?<![\w.+-])include\s+({QUOTED}|[^\s;'\"]+)")


def load_data(text: str, place: Place, model: Model) -> None:
    """Take all of a section, or none of it."""

    def included(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0]
        name = str(parse_member(found[1])) if found[1][0] in "'\"" else found[1]
        return read_source(model.files.find(name, model.option("ampl_include"))) + "\n"

    declared = {
        name: Declaration("set" if e.kind == "set" else "param", e.subscripts, e.dimension)
        for name, e in model.entities.items()
        if e.kind in _HOLDING_DATA
    }
    text = _INCLUDE.sub(included, text) if "include" in text else text
    data = DataSection(text, place.source, declared, place.line)
    taken: dict[Entity, Mapping[Key, Any]] = {}

    def take(name: str, values: Mapping[Key, Any], places: Mapping[Key, int], start: int) -> None:
        entity = model.entities[name]
        if entity.is_defined:
            data.fail(f"{name} was defined in the model, and takes no data", start)
        if entity.kind != "var" and not entity.may_update:
            for key in values.keys() & entity.stored.keys():
                # A table of parameters may list the members that its set has already.
                if name not in data.sets_of_tables or values[key] != entity.stored[key]:
                    advice = f"use `reset data {name};` first"
                    data.fail(f"{name} already has data; {advice}", places[key])
        for key, value in values.items() if entity.kind == "var" else ():
            if isinstance(value, str):
                data.fail(f"{entity.label(key)} = {value!r} is not a number", places[key])
        taken[entity] = values

    for name, given in data.sets.items():
        places = {key: part.place for key, part in given.items()}
        members = {key: Members(dict.fromkeys(part.members)) for key, part in given.items()}
        take(name, members, places, min(places.values()))
        for (only,) in (value.listed for value in members.values() if len(value) == 1):
            if ".." in str(only[0]):
                model.warn(
                    f"in data, {only[0]} is one name and no range; list the members of {name}"
                )
    for name, param in data.params.items():
        take(name, param.values, param.places, param.place)
    for entity, values in taken.items():
        if entity.name in data.params and data.params[entity.name].default is not None:
            entity.data_default = data.params[entity.name].default
        if not entity.stored.keys().isdisjoint(values):  # `update data` permits one overwrite
            entity.may_update = False
        entity.load(values)
    model.invalidate_values()


def _named(names: Sequence[Member], model: Model) -> list[Entity]:
    everything = [entity for entity in model.entities.values() if entity.kind in _HOLDING_DATA]
    return [Scope(model).entity(str(name), *_HOLDING_DATA) for name in names] or everything


def reset_data(names: Sequence[Member], model: Model) -> None:
    for entity in _named(names, model):
        entity.discard()
    if not names:
        model.solve_results.clear()
    model.invalidate_values()


def update_data(names: Sequence[Member], model: Model) -> None:
    for entity in _named(names, model):
        entity.may_update = True
