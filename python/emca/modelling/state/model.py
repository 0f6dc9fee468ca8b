"""Everything that one run of a script knows."""

import itertools
import logging
import random
import re
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from emca.formats.ampl_data import Key, Member
from emca.modelling.state import options
from emca.modelling.state.entities import Entity
from emca.modelling.state.files import Files
from emca.modelling.state.problems import Problem
from emca.modelling.syntax.tree import ScriptError

log = logging.getLogger("emca")
_PARTS = ("var", "constraint", "objective")


class Model:
    def __init__(
        self,
        given: Mapping[str, str],
        write: Callable[[str], object],
        environment: Mapping[str, str],
    ) -> None:
        self.files = Files(write)
        self.initial_options = {**options.ACTING, **environment, **given}
        self.changed_options: set[str] = set()
        self.read_options: set[str] = set()
        self.random = random.Random(1)
        self.began = time.monotonic()
        self.entities: dict[str, Entity] = {}
        self.namespace: dict[str, Any] = {"__builtins__": {}}  # of the compiled code
        self.numbers = itertools.count(1)
        self.version = 0  # compiled commands are good while it stays the same
        self.results: dict[str, Member] = {}
        self._warned: set[str] = set()
        self.on_note: Callable[[str], object] = partial(log.warning, "note: %s")
        self.problem = Problem("Initial", dict(self.initial_options))
        self.reset()
        for name, value in given.items():
            self.set_option(name, value)

    def reset(self) -> None:
        """Forget all but the options."""
        self.entities.clear()
        self.checks: list[Entity] = []
        self.suffixes: dict[str, Entity] = {}
        self.problem = self.initial = Problem("Initial", self.problem.options)
        self.problems: dict[tuple[Entity, Key], Problem] = {}
        self.environments = {"Initial": self.problem.options}
        self.solve_results: dict[Problem, Any] = {}  # the last of each problem, the newest last
        # What reads a variable's value, a dual or an option is a user of this.
        self.progress = Entity("progress", "", 0)
        self._remembered: dict[object, tuple[int, list[tuple[Entity, object]], Any]] = {}
        self.version += 1
        self.files.close()
        self.results["solve_exitcode"] = -1
        self.set_result(-1, "")

    def reset_options(self) -> None:
        self.problem.options.clear()
        self.problem.options.update(self.initial_options)
        self.files.log_to(self.option("log_file"))
        self.invalidate_values()

    def reset_problem(self) -> None:
        self.problem.overruled.clear()
        self.invalidate_values()

    def invalidate_values(self) -> None:
        """Forget what depends on the variables' values, or on the parts of the current problem."""
        self._remembered.clear()
        self.progress.changed()
        for entity in self.entities.values():
            if entity.terms is not None:
                entity.values.clear()

    def remembered(self, tag: object, compute: Callable[[], Any]) -> Any:
        """Return the result of `compute`, kept until values or the model's parts change."""
        if tag in self._remembered:
            domains_lost, parts, result = self._remembered[tag]
            if domains_lost == Entity.domains_lost:
                return result
            if all(entity.derived.get("domain") is domain for entity, domain in parts):
                self._remembered[tag] = Entity.domains_lost, parts, result
                return result
        result = compute()
        live = [e for e in self.entities.values() if e.kind in _PARTS and "domain" in e.derived]
        self._remembered[tag] = Entity.domains_lost, [(e, e.domain) for e in live], result
        return result

    def named_problem(self, entity: Entity, key: Key) -> Problem:
        entity.require(key)
        if (entity, key) not in self.problems:
            assert entity.formula is not None
            listed = partial(entity.formula, key)
            self.problems[entity, key] = Problem(
                entity.label(key), self.environments[entity.name], listed
            )
        return self.problems[entity, key]

    def set_result(self, code: int, message: str) -> None:
        table = re.findall(r"(?m)^\s*(\d+)\s+(\S+)", self.option("solve_result_table"))
        word = next((word for least, word in reversed(table) if int(least) <= code), "?")
        self.results.update(solve_result_num=code, solve_result=word, solve_message=message)

    def of_kind(self, kind: str) -> list[Entity]:
        return [entity for entity in self.entities.values() if entity.kind == kind]

    def run_checks(self) -> None:
        for check in self.checks:
            with check.declaration.place.locating():
                for key in check.domain:
                    if not check.values[key]:
                        which = f" for {check.label(key)}" if key else ""
                        raise ScriptError(f"this check fails{which}")

    def warn(self, remark: str) -> None:
        """Say once where the runner does not do as AMPL would."""
        if remark not in self._warned:
            self._warned.add(remark)
            self.on_note(remark)

    def option(self, name: str) -> str:
        self.read_options.add(name)
        return self.problem.options.get(name, "")

    def number(self, name: str) -> float | None:
        """Return the value of a numeric option, or None if it is empty."""
        text = self.option(name)
        number = options.as_number(text)
        if number is None and text.strip():
            raise ScriptError(f"option {name} must be a number, not {text!r}")
        return number

    def set_option(self, name: str, value: str) -> None:
        environment, _, name = name.rpartition(".")
        if environment and environment not in self.environments:
            raise ScriptError(f"{environment} is not a problem")
        settings = self.environments.get(environment, self.problem.options)
        if (
            settings.get(name) != value
        ):  # amplpy sets an option again before each value that it reads
            settings[name] = value
            self.invalidate_values()
        self.changed_options.add(name)
        if options.is_idle(name, value):
            self.warn(f"option {name} has no effect in the built-in runner")
        elif name == "log_file":
            self.files.log_to(value)
        elif name == "randseed":
            seed = int(self.number(name) or 0)
            if not seed:
                seed = random.randrange(1, 2**31)
                self.files.show("option", f"option randseed {seed};\n")
            self.random.seed(seed)

    def warn_of_unread_options(self) -> None:
        """Warn of each unknown option that was set and never read.

        AMPL takes any name for an option, so a misspelt one would pass in silence.
        """
        for name in sorted(self.changed_options - self.read_options):
            if not options.is_known(name) and self.problem.options.get(name) != "":
                self.warn(f"option {name} had no effect: nothing read it")
