"""for, repeat, if, break, continue, exit and end."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from emca.modelling.commands.items import Action, Bindings
from emca.modelling.evaluation import expressions
from emca.modelling.evaluation.scope import Scope
from emca.modelling.evaluation.sets import indexing
from emca.modelling.state.entities import Function
from emca.modelling.syntax.command_tree import Block, Break, Exit, For, If, LoopTest, Repeat
from emca.modelling.syntax.tree import ScriptError, Statement

Compile = Callable[[Statement, Scope], Action]
KINDS = ("for", "repeat", "if", "block", "break", "continue", "exit", "quit", "end")


@dataclass
class Quit(Exception):
    status: int


class LeaveFile(Exception):
    pass


@dataclass
class _LeaveLoop(Exception):
    name: str | None
    is_break: bool


def compile_control(statement: Statement, scope: Scope, compile_statement: Compile) -> Action:
    inner = replace(scope, in_compound=True)
    match statement:
        case For():
            return _for(statement, inner, compile_statement)
        case Repeat():
            return _repeat(statement, inner, compile_statement)
        case If():
            holds = scope.function(expressions.test(statement.condition, scope))
            then = compile_statement(statement.then, inner)
            other = statement.otherwise
            otherwise = compile_statement(other, inner) if other else block([])
            return lambda b: then(b) if holds(*b) else otherwise(b)
        case Block():
            return block([compile_statement(part, inner) for part in statement.statements])
        case Break("break", name="commands" | "all" as left) if left not in scope.loops:
            return _raising(lambda _: LeaveFile() if left == "commands" else Quit(0))
        case Break(word, name=name):
            if not scope.loops or (name and name not in scope.loops):
                raise ScriptError(f"{word} is not inside a loop{f' named {name}' if name else ''}")
            return _raising(lambda _: _LeaveLoop(name, word == "break"))
        case Exit(status=given):
            status = scope.function(expressions.number(given, scope) if given else "0")
            return _raising(lambda b: Quit(int(status(*b))))
    return _raising(lambda _: LeaveFile())


def _raising(exception: Callable[[Bindings], Exception]) -> Action:
    def act(b: Bindings) -> None:
        raise exception(b)

    return act


def block(actions: Sequence[Action]) -> Action:
    def run(b: Bindings) -> None:
        for action in actions:
            action(b)

    return run


def _loop_body(
    scope: Scope, compile_statement: Compile, name: str | None, statement: Statement
) -> Callable[[Bindings], bool]:
    """Return a function that makes one pass of a loop, and says whether the loop goes on."""
    if name:
        scope.require_free(name)
    body = compile_statement(statement, replace(scope, loops=(*scope.loops, name)))

    def goes_on(b: Bindings) -> bool:
        try:
            body(b)
        except _LeaveLoop as leave:
            if leave.name not in (None, name):
                raise
            return not leave.is_break
        return True

    return goes_on


def _for(loop: For, scope: Scope, compile_statement: Compile) -> Action:
    over = indexing(loop.over, scope)
    members = over.members()
    goes_on = _loop_body(over.scope, compile_statement, loop.name, loop.body)

    def run(b: Bindings) -> None:
        for key in members(*b):  # the whole set is built before the first pass
            if not goes_on(b + key):
                break

    return run


def _repeat(loop: Repeat, scope: Scope, compile_statement: Compile) -> Action:
    def permits(test: LoopTest) -> Function:
        if test is None:
            return lambda *_: True
        word, condition = test
        holds = expressions.test(condition, scope)
        return scope.function(f"not {holds}" if word == "until" else holds)

    may_begin = permits(loop.before)
    may_repeat = permits(loop.after)
    goes_on = _loop_body(scope, compile_statement, loop.name, loop.body)

    def run(b: Bindings) -> None:
        while may_begin(*b) and goes_on(b) and may_repeat(*b):
            pass

    return run
