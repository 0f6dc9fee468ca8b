"""The entries of a comparison: each is a method on a solver, under a label."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from emca.engines.solvers import SolverSpec
from emca.errors import InputError
from emca.formats.brackets import as_list, split
from emca.pipeline.methods import Method
from emca.study.script_run import Script
from emca.subproblems.settings import Settings

_DEFAULT_SOLVER = "highs"
_FIELDS = "method", "solver", "settings"
Entries = Mapping[str, Any] | Sequence[str] | str


@dataclass(frozen=True)
class Entry:
    method: Method | Script
    solver: SolverSpec
    method_name: str
    solver_name: str
    label: str = ""  # as the user gave it
    settings: Mapping[str, object] = field(default_factory=dict)

    @property
    def may_need_no_solver(self) -> bool:
        stages = self.method.stages if isinstance(self.method, Method) else None
        return stages is not None and not any(stage.needs_solver for stage in stages)


def cross_product(methods: Sequence[Any], solvers: Sequence[Any]) -> list[list[Entry]]:
    """Return, for each method, its entry on each solver."""
    parsed = ((method.name, method.digests, method) for method in map(_method, methods))
    return [
        [Entry(method, spec, name, title) for title, spec in _solvers(solvers).items()]
        for name, method in _told_apart(parsed).items()
    ]


def listed(entries: Entries, solvers: Sequence[Any] | None) -> list[list[Entry]]:
    """Return, for each that is listed, its entry on its own solver or else on all `solvers`."""
    given: list[dict[str, Any]]
    if isinstance(entries, Mapping):
        given = [_fields(value) | {"label": str(label)} for label, value in entries.items()]
    else:
        given = list(map(_parsed, as_list(entries)))
    groups = []
    for entry in given:
        method = _method(entry["method"])
        settings = dict(entry.get("settings") or {})
        Settings.parse(settings)
        default = (isinstance(method, Script) and method.own_solver) or _DEFAULT_SOLVER
        specs = _solvers([entry["solver"]] if "solver" in entry else solvers or [default])
        label = entry.get("label") or ""
        if not label and "solver" in entry:
            label = f"{method.name}@{next(iter(specs))}"
        groups.append(
            [
                Entry(method, spec, method.name, name, label, settings)
                for name, spec in specs.items()
            ]
        )
    for label, count in Counter(group[0].label for group in groups).items():
        if label and count > 1:
            raise InputError(f"{count} entries have the label {label!r}; give each its own")
    return groups


def name_solvers(entries: Entries) -> bool:
    """Whether every entry names its solver."""
    if isinstance(entries, Mapping):
        return all("solver" in _fields(value) for value in entries.values())
    return all("solver" in _parsed(text) for text in as_list(entries))


def labelled(groups: Sequence[Sequence[Entry]]) -> list[Entry]:
    """Return every entry, under a label that says what sets it apart from the others."""
    entries = [entry for group in groups for entry in group]
    methods = Counter(entry.method_name for entry in entries)

    def label(entry: Entry, has_twins: bool) -> str:
        if entry.label:
            return f"{entry.label}@{entry.solver_name}" if has_twins else entry.label
        if methods[entry.method_name] == 1:
            return entry.method_name
        return (
            entry.solver_name if len(methods) == 1 else f"{entry.method_name}@{entry.solver_name}"
        )

    pairs = [(entry, len(group) > 1) for group in groups for entry in group]
    named = _told_apart((label(*pair), n, pair[0]) for n, pair in enumerate(pairs))
    return [replace(entry, label=name) for name, entry in named.items()]


def _parsed(text: object) -> dict[str, Any]:
    """Return the fields of `[LABEL=]METHOD[@SOLVER]`."""
    if not isinstance(text, str):
        return _fields(text)
    first, *others = split(text, "=")
    if not others or "@cmd:" in first:
        return _fields(text)
    if not first:
        raise InputError(f"expected [LABEL=]METHOD[@SOLVER], not {text!r}")
    return _fields(text.strip().removeprefix(first).lstrip()[1:]) | {"label": first}


def _fields(value: object) -> dict[str, Any]:
    if isinstance(value, Mapping):
        if "method" not in value or value.keys() - set(_FIELDS):
            raise InputError(f"an entry has a method, and may have a solver and settings: {value}")
        return dict(value)
    if not isinstance(value, str):
        return {"method": value}
    method, *solvers = split(value, "@")
    if not method or not all(solvers):
        raise InputError(f"expected [LABEL=]METHOD[@SOLVER], not {value!r}")
    return {"method": method} | ({"solver": "@".join(solvers)} if solvers else {})


def _method(given: Any) -> Method | Script:
    return Script.parse(given) or Method.parse(given)


def _solvers(given: Sequence[Any]) -> dict[str, SolverSpec]:
    def described() -> Iterator[tuple[str, object, SolverSpec]]:
        for solver in given:
            spec = SolverSpec.parse(solver)
            yield solver if isinstance(solver, str) else spec.title, spec.digest, spec

    return _told_apart(described())


def _told_apart(items: Iterable[tuple[str, object, Any]]) -> dict[str, Any]:
    """Return the items of (name, digest, item) by name. Repeats go, and namesakes get numbers."""
    named: dict[str, Any] = {}
    seen: list[tuple[str, object]] = []
    for name, digest, item in items:
        if (name, digest) not in seen:
            seen.append((name, digest))
            count = sum(name == other for other, _ in seen)
            named[name if count == 1 else f"{name} ({count})"] = item
    return named
