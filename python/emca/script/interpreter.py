"""The built-in runner: AMPL's command language, strictly.

As in AMPL, a compound command is read whole, and its names are checked, before any of it runs.
"""

import math
import os
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from emca.formats.ampl_text import literal, parse_member
from emca.formats.files import PathLike, read_text
from emca.script import assignments, declarations, expressions
from emca.script.assignments import Action
from emca.script.control import LeaveFile, Quit, compile_control
from emca.script.entities import Bindings, Evaluate, Scope
from emca.script.functions import as_text
from emca.script.output import Outputs, Render, compile_output
from emca.script.solving import Solver
from emca.script.syntax import MISTAKES, Node, ScriptError, Source, explain, unsupported

_DEFAULT_OPTIONS = {"solver": "highs", "ampl_include": ".", "display_precision": "6"}
_DECLARATIONS = {*declarations.KINDS, "check", "suffix_declaration", "inline_data"}
# Options that would change results or output in AMPL, and that the runner does not follow.
_UNSUPPORTED_OPTIONS = {"display_round", "print_round", "solution_round", "print_separator"}


class Interpreter:
    def __init__(
        self,
        options: Mapping[str, str] | None = None,
        write: Callable[[str], object] | None = None,
    ) -> None:
        self.options = {**_DEFAULT_OPTIONS, **os.environ, **(options or {})}
        self.scope = Scope({}, set(), {}, self.options)
        self.solver = Solver(self.scope)
        self.outputs = Outputs(write or sys.stdout.write)
        self._checks: list[Action] = []
        self._parsed: dict[Source, list[Node]] = {}
        began = time.monotonic()
        self.scope.builtins.update(
            {name: self._result(name) for name in self.solver.results},
            Infinity=lambda: math.inf,
            _ampl_elapsed_time=lambda: time.monotonic() - began,
            _ampl_time=time.process_time,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.solver.close()
        self.outputs.close()

    def run_file(self, path: PathLike) -> int:
        """Run a script; return the status of its `exit`, or 0."""
        try:
            self.run(Source(str(path), read_text(path)))
        except Quit as stop:
            return stop.status
        return 0

    def run(self, source: Source, scope: Scope | None = None) -> None:
        self._file(source, scope or self.scope)({})

    def compile(self, node: Node, source: Source, scope: Scope) -> Action:
        """A statement as a function, which blames its own line for what goes wrong in it."""
        with source.blaming(node):
            if node.data in _DECLARATIONS and scope.in_compound:
                raise ScriptError(
                    "a declaration or data section cannot be inside for, repeat or if"
                )
            action = self._compile(node, source, scope)

        def guarded(b: Bindings) -> None:
            try:
                action(b)
            except MISTAKES as error:
                raise source.error(explain(error), node) from None

        return guarded

    def _result(self, name: str) -> Callable[[], Any]:
        return lambda: self.solver.results[name]

    def _compile(self, node: Node, source: Source, scope: Scope) -> Action:
        parts = node.children
        match node.data:
            case "set" | "param" | "var" | "objective_declaration" | "constraint":
                return lambda _: declarations.declare(node, source, scope)
            case "suffix_declaration":
                return lambda _: scope.suffixes.add(str(parts[0]))
            case "check":
                return self._check(node, source, scope)
            case "inline_data":
                return lambda _: declarations.load_data(
                    parts[0], source.name, scope, node.meta.line
                )
            case "let" | "fix" | "drop" | "objective":
                return getattr(assignments, node.data)(scope, *parts)
            case "printf" | "print" | "display":
                return self._written(compile_output(node, source, scope), parts[-1], scope)
            case "solve":
                return self._written(lambda _: self._solve(), parts[0], scope)
            case "model" | "include":
                return self._include(parts[0], scope) if parts[0] else lambda _: None
            case "commands":
                return self._commands(_file_name(parts[0], scope), scope)
            case "data":
                return self._data(_file_name(parts[0], scope), scope)
            case "close":
                name = _file_name(parts[0], scope) if parts[0] else lambda _: None
                return lambda b: self.outputs.close(name(b))
            case "option":
                return self._option(parts, scope)
            case "reset":
                return self._reset(parts, scope)
        return compile_control(node, scope, lambda inner, own: self.compile(inner, source, own))

    def _find(self, name: str) -> Path:
        """A name with no slash is sought in the folders of $ampl_include, one to a line."""
        folders = [line for line in self.options["ampl_include"].split("\n") if line.strip()]
        for folder in folders if folders and "/" not in name else ["."]:
            if os.path.exists(path := Path(folder, name)):
                return path
        raise ScriptError(f"cannot find the file {name}")

    def _source(self, name: str) -> Source:
        path = self._find(name)
        return Source(str(path), read_text(path))

    def _file(self, source: Source, scope: Scope) -> Action:
        """Compile each statement just before it first runs, since earlier ones declare names."""
        if source not in self._parsed:
            self._parsed[source] = source.statements()
        nodes = self._parsed[source]
        actions: list[Action] = []

        def run(b: Bindings) -> None:
            try:
                for position, node in enumerate(nodes):
                    if position == len(actions):
                        actions.append(self.compile(node, source, scope))
                    actions[position](b)
            except LeaveFile:
                pass

        return run

    def _include(self, file: Node, scope: Scope) -> Action:
        """`include` and `model` paste a file where they are read, not where they are reached."""
        source = self._source(_file_name(file, replace(scope, dummies=frozenset()))({}))
        for node in source.statements() if scope.in_compound else ():
            self.compile(node, source, scope)
        return self._file(source, scope)

    def _commands(self, name: Evaluate, scope: Scope) -> Action:
        """The file sees neither the dummies nor the loops around it, and may not reuse them."""
        inner = replace(scope, dummies=frozenset(), loops=(), taken=scope.taken | scope.dummies)
        compiled: dict[str, Action] = {}

        def run(b: Bindings) -> None:
            if (chosen := name(b)) not in compiled:
                compiled[chosen] = self._file(self._source(chosen), inner)
            compiled[chosen]({})

        return run

    def _data(self, name: Evaluate, scope: Scope) -> Action:
        def run(b: Bindings) -> None:
            path = self._find(name(b))
            declarations.load_data(read_text(path, "surrogateescape"), str(path), scope)

        return run

    def _written(self, render: Render, redirection: Node, scope: Scope) -> Action:
        if redirection is None:
            return lambda b: self._show(render(b))
        arrow, path = redirection.children[0], _file_name(redirection.children[1], scope)
        return lambda b: self.outputs.redirect(path(b), arrow == ">>", render(b))

    def _show(self, text: str) -> None:
        self.outputs.write(text)

    def _solve(self) -> str:
        for check in self._checks:
            check({})
        message = self.solver.solve()
        return "" if self.options.get("solver_msg") == "0" else f"{message}\n"

    def _check(self, node: Node, source: Source, scope: Scope) -> Action:
        """A check is part of the model: it is tested at each solve."""
        over = expressions.indexing(node.children[0] if len(node.children) > 1 else None, scope)
        holds = expressions.test(node.children[-1], over.scope)

        def verify(b: Bindings) -> None:
            for key in over.members(b):
                if not holds(b):
                    raise source.error(f"this check fails{f' for {key}' * bool(key)}", node)

        return lambda _: self._checks.append(verify)

    def _option(self, settings: list[Node], scope: Scope) -> Action:
        compiled = [[_text(part, scope) for part in setting.children] for setting in settings]

        def run(b: Bindings) -> None:
            for name, *pieces in ([part(b) for part in setting] for setting in compiled):
                if name in _UNSUPPORTED_OPTIONS:
                    raise unsupported(f"option {name}")
                if pieces:
                    self.options[name] = "".join(pieces)
                else:
                    self._show(f"option {name} {literal(self.options.get(name, ''))};\n")

        return run

    def _reset(self, parts: list[Node], scope: Scope) -> Action:
        if parts[0] is None and scope.in_compound:
            raise unsupported("reset inside for, repeat or if")
        named = [scope.entity(name, "set", "param", "var") for name in parts[1:] if name]

        def run(_: Bindings) -> None:
            for entity in named or scope.entities.values():
                entity.load({}, replace=True)
                entity.data_default = None
            if parts[0] is None:
                scope.entities.clear()
                scope.suffixes.clear()
                self._checks.clear()
                self.outputs.close()

        return run


def _text(part: Node, scope: Scope) -> Evaluate:
    """A bare word, a quoted string, or an expression."""
    if isinstance(part, str):
        text = str(parse_member(part)) if part[0] in "'\"" else str(part)
        return lambda _: text
    evaluate = expressions.value(part, scope)
    return lambda b: as_text(evaluate(b))


def _file_name(file: Node, scope: Scope) -> Evaluate:
    return _text(file.children[0], scope)
