"""One run of a study, and the key that names its result."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from emca.engines.solvers import TREE, SolverSpec
from emca.formats.resources import MODELS
from emca.modelling.user_model import UserModel
from emca.pipeline.methods import Method
from emca.problem.instance import Instance
from emca.study.script_run import Script
from emca.subproblems.kinds import Subproblem
from emca.subproblems.settings import Settings

# Any other file of models/ counts as source, so that adding one leaves stored runs their keys.
_KEYED_MODELS = "bound", "concentrated", "emca", "feasibility", "vlsn"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def models_hash() -> str:
    """Return a hash of what the .mod files say; comments and layout do not count."""
    texts = ((MODELS / f"{name}.mod").read_text(encoding="utf-8") for name in _KEYED_MODELS)
    return _digest(" ".join(re.sub(r"#.*", "", "\n".join(texts)).split()).encode())


@cache
def source_hash() -> str:
    """Return a hash of this package's code. It is no part of a run's key, so old folders resume."""
    package = Path(__file__).parents[1]
    files = sorted(path for ending in ("py", "c", "h") for path in package.rglob(f"*.{ending}"))
    files += sorted(path for path in MODELS.glob("*.mod") if path.stem not in _KEYED_MODELS)
    return _digest(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files))[:12]


@dataclass(frozen=True, eq=False)
class Run:
    instance: Instance
    method: str
    time_limit: float
    solver: str = "highs"
    engine: str = "auto"
    threads: int = 1
    seed: int = 0
    settings: Mapping[str, object] = field(default_factory=dict)
    solver_options: Mapping[str, str] = field(default_factory=dict)
    power_modulation: bool = True
    after: "Run | None" = None  # goes on from that run's solution, within the same time limit
    label: str = ""  # in logs and tables, where the method's name does not tell two runs apart
    subproblem: Subproblem | None = None  # solved in place of the whole instance
    model: UserModel | None = None
    # What the two names stand for, where users' code is read once and travels with the run.
    parsed: tuple[Method | Script, SolverSpec] | None = None
    is_reference: bool = False  # it measures the others, and is none of them
    is_timed: bool = False  # so a stored one that was starved of its core is made again
    keeps_log: bool = False  # the solver's own

    @cached_property
    def parsed_method(self) -> Method | Script:
        return self.parsed[0] if self.parsed else Method.parse(self.method, has_start=True)

    @cached_property
    def parsed_solver(self) -> SolverSpec:
        return self.parsed[1] if self.parsed else SolverSpec.parse(self.solver, self.solver_options)

    def solvers_called(self, recorded: str | None) -> list[str]:
        """Return the solvers in a record's `solver`. The run's own keeps its name in the tables."""
        title = self.parsed_solver.title
        if recorded in (title, f"{title}+{TREE}") and title != self.solver.lower():
            return [self.solver] if recorded == title else [self.solver, TREE]
        return recorded.split("+") if recorded else []

    @property
    def is_on_tree(self) -> bool:
        return self.solver.lower() == TREE

    @property
    def full_method(self) -> str:
        return self.label or (f"{self.after.method}+{self.method}" if self.after else self.method)

    @cached_property
    def description(self) -> dict[str, Any]:
        """Everything that could change the result."""
        code = [*self.parsed_method.digests, *filter(None, [self.parsed_solver.digest])]
        return {
            "instance_hash": self.instance.fingerprint,
            "coordinates_hash": _coordinates_hash(self.instance),
            "models_hash": models_hash(),
            "method": self.method,
            "time_limit": float(self.time_limit),
            "solver": self.solver,
            "engine": self.engine,
            "threads": self.threads,
            "seed": self.seed,
            "settings": {name: str(value) for name, value in self.settings.items()},
            "power_modulation": self.power_modulation,
            "after": self.after.key if self.after else None,
            # Absent when empty, so that stored runs without it keep their keys.
            **({"solver_options": dict(self.solver_options)} if self.solver_options else {}),
            # These keep a stored run of another algorithm from being taken for this one.
            **({"search": "solver alone"} if self._is_screened_search else {}),
            **({"additions": "as screen"} if self._is_unscreened_heuristic else {}),
            **({"subproblem": subproblem_hash(self.subproblem)} if self.subproblem else {}),
            **({"code": code, "files": "noted"} if code else {}),
            **({"order": "by seed"} if self.seed and not self.parsed_solver.takes_seed else {}),
            **({"model": self._model_hash} if self.model else {}),
            **({"role": "reference"} if self.is_reference else {}),
        }

    @property
    def _model_hash(self) -> str:
        extra = self.instance.extra_data
        parts = [self.model and self.model.digest, [one.text for one in extra.statements]]
        return _digest(json.dumps([*parts, list(extra.members.items())]).encode())

    @property
    def _is_screened_search(self) -> bool:
        method = self.parsed_method
        has_search = isinstance(method, Method) and any(
            stage.needs_start for stage in method.stages
        )
        return has_search and Settings.parse(self.settings).screen

    @property
    def _is_unscreened_heuristic(self) -> bool:
        method = self.parsed_method
        settings = Settings.parse(self.settings)
        stages = method.stages if isinstance(method, Method) else ()
        readers = (stage for stage in stages if "screen" in stage.settings)
        return any(not settings.updated(stage.options).screen for stage in readers)

    @cached_property
    def key(self) -> str:
        return _digest(json.dumps(self.description, sort_keys=True).encode())[:24]


def subproblem_hash(subproblem: Subproblem) -> str:
    """Return a SHA-256 of all that decides the optimum."""
    around = subproblem.around
    parts = [
        subproblem.kind,
        subproblem.instance.fingerprint,
        *(None if s is None else s.tolist() for s in (subproblem.sites, subproblem.required)),
        around and [around.current.device.tolist(), *around[1:]],
        subproblem.cutoff,
    ]
    return _digest(json.dumps(parts).encode())


def _coordinates_hash(instance: Instance) -> str:
    positions = instance.site_xy, instance.ctp_xy, instance.ttp_xy
    return _digest(b"|".join(b"" if xy is None else xy.tobytes() for xy in positions))
