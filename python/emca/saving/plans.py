"""Writing a solution file without giving up a better plan that it holds."""

import json
import math
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from emca.saving import (
    PathLike,
    holds,
    require_writable,
    save_somewhere,
    to_json,
    write_atomically,
    write_beside,
)
from emca.saving.kinds import FileKind

Document = Mapping[str, Any]
_TOLERANCE = 1e-8  # of a cost


def save_plan(path: PathLike, document: Document) -> str | None:
    """Save the plan of a finished run; return what the user must know of the file, if anything."""
    stored = _stored(path)
    if stored.get("stations") and not document.get("stations") and document.get("cost") is None:
        return f"{path} holds a plan from an earlier run, and is left as it is"
    if _says_more_of_the_same(stored, document):
        return f"{path} holds the same plan with a better bound, and is left as it is"
    return save_somewhere(partial(write_plan, document=document), path)


def save_plan_text(path: PathLike, text: str) -> str | None:
    """As `save_plan`, for what a script has printed, which need not be whole."""
    content = text.encode(errors="replace")
    if document := _parsed(content):
        return save_plan(path, document)
    if os.path.isfile(path):
        spare = write_beside(path, "rejected", content)
        return f"{path} is left as it is; what the script wrote is no JSON, and is in {spare}"
    write_atomically(path, content)
    return None


def write_plan(path: PathLike, document: Document) -> str | None:
    """Write a solution file; return the line that says where a better plan was kept, if one was."""
    require_writable(path, kind=FileKind.SOLUTION)
    stored = _stored(path)
    note = None
    if _is_of_same_instance(stored, document) and (merit := _merit(stored, document)):
        kept = write_beside(path, "kept", Path(path).read_bytes())
        note = f"{path} held {merit}, which is kept as {kept}"
    write_atomically(path, to_json(document))
    return note


def _stored(path: PathLike) -> Document:
    """Return what a solution file holds, which is nothing if it is missing or broken."""
    try:
        return _parsed(Path(path).read_bytes()) if holds(path, FileKind.SOLUTION) else {}
    except OSError:
        return {}


def _parsed(content: bytes) -> Document:
    try:
        document = json.loads(content)
    except (RecursionError, ValueError):
        return {}
    return document if isinstance(document, dict) else {}


def _says_more_of_the_same(stored: Document, new: Document) -> bool:
    """Return whether the two are one plan, of which only the stored one has a proof."""
    fields = "instance_hash", "stations", "assignment", "model"
    is_same = all(stored.get(name) == new.get(name) for name in fields)
    return is_same and new.get("status") != "infeasible" and _is_below(_bound(new), _bound(stored))


def _is_of_same_instance(stored: Document, new: Document) -> bool:
    if "instance_hash" in stored and "instance_hash" in new:
        return bool(stored["instance_hash"] == new["instance_hash"])
    # With no fingerprint, a plan that serves the same points may be of the same instance.
    return bool(_served(stored)) and _served(new) in (_served(stored), {})


def _served(document: Document) -> dict[str, set[str]]:
    slots = _section(document, "assignment")
    return {slot: set(_section(slots, slot)) for slot in slots}


def _merit(stored: Document, new: Document) -> str | None:
    """Return what the stored file has that the new one lacks."""
    cost = _number(stored, "cost", math.inf)
    new_cost = _number(new, "cost", math.inf)
    if stored.get("status") == "infeasible":
        is_lost = new.get("status") == "no_solution"
        return "a proof that there is no plan" if is_lost else None
    if _is_below(cost, new_cost):
        return "a cheaper plan"
    model = _section(stored, "model")
    new_model = _section(new, "model")
    if model and new_model and _has_better_objective(model, new_model):
        return "a plan with a better objective"
    # A proof under one model says nothing under another.
    verdict = [model.get(name) for name in ("file", "status", "objective")]
    if verdict != [new_model.get(name) for name in ("file", "status", "objective")]:
        return "a proven plan" if "optimal" in (stored.get("status"), model.get("status")) else None
    if not _is_below(new_cost, cost) and _is_below(_bound(new), _bound(stored)):
        return (
            "a proven plan" if stored.get("status") == "optimal" else "a plan with a better bound"
        )
    return None


def _has_better_objective(model: Document, other: Document) -> bool:
    """Whether the first objective is better. A bound above it shows that the model maximises."""
    objective = _number(model, "objective", math.nan)
    others = _number(other, "objective", math.nan)
    if _is_below(objective, _bound(model)) or _is_below(others, _bound(other)):
        return _is_below(others, objective)
    return _is_below(objective, others)


def _section(document: Document, name: str) -> Document:
    section = document.get(name)
    return section if isinstance(section, dict) else {}


def _number(document: Document, name: str, otherwise: float) -> float:
    value: Any = document.get(name)
    return float(value) if isinstance(value, (int, float)) and abs(value) < 1e300 else otherwise


def _bound(document: Document) -> float:
    return _number(document, "bound", -math.inf)


def _is_below(value: float, other: float) -> bool:
    return value < other and not math.isclose(value, other, rel_tol=_TOLERANCE)
