"""for, repeat, if, break, continue, exit and end."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from emca.script import expressions
from emca.script.assignments import Action
from emca.script.entities import Bindings, Evaluate, Scope
from emca.script.syntax import Node, ScriptError

Compile = Callable[[Node, Scope], Action]


@dataclass
class Quit(Exception):
    status: int


class LeaveFile(Exception):
    pass


@dataclass
class _LeaveLoop(Exception):
    name: str | None
    is_break: bool


def compile_control(node: Node, scope: Scope, compile_statement: Compile) -> Action:
    parts, inner = node.children, replace(scope, in_compound=True)
    match node.data:
        case "for_loop":
            return _for(inner, compile_statement, *parts)
        case "repeat":
            return _repeat(inner, compile_statement, *parts)
        case "if_command":
            holds, then = expressions.test(parts[0], scope), compile_statement(parts[1], inner)
            otherwise = compile_statement(parts[2], inner) if parts[2] else lambda _: None
            return lambda b: then(b) if holds(b) else otherwise(b)
        case "block":
            return _block([compile_statement(part, inner) for part in parts])
        case "leave":
            word, name = parts
            if not scope.loops or (name and name not in scope.loops):
                raise ScriptError(f"{word} is not inside a loop{f' named {name}' * bool(name)}")
            return _raising(lambda _: _LeaveLoop(name, word == "break"))
        case "exit":
            status = expressions.value(parts[0], scope) if parts and parts[0] else lambda _: 0
            return _raising(lambda b: Quit(int(status(b) - 0)))
        case "end":
            return _raising(lambda _: LeaveFile())
    return lambda _: None  # a lone semicolon


def _raising(exception: Callable[[Bindings], Exception]) -> Action:
    def act(b: Bindings) -> None:
        raise exception(b)

    return act


def _block(actions: list[Action]) -> Action:
    def run(b: Bindings) -> None:
        for action in actions:
            action(b)

    return run


def _loop_body(
    scope: Scope, compile_statement: Compile, name: Node, node: Node
) -> Callable[[Bindings], bool]:
    """One pass of a loop, which returns whether the loop goes on."""
    if name:
        scope.require_free(name)
    body = compile_statement(node, replace(scope, loops=(*scope.loops, name)))

    def goes_on(b: Bindings) -> bool:
        try:
            body(b)
        except _LeaveLoop as leave:
            if leave.name not in (None, name):
                raise
            return not leave.is_break
        return True

    return goes_on


def _for(scope: Scope, compile_statement: Compile, name: Node, braces: Node, body: Node) -> Action:
    over = expressions.indexing(braces, scope)
    goes_on = _loop_body(over.scope, compile_statement, name, body)

    def run(b: Bindings) -> None:
        # The whole index set is built before the first pass.
        for bindings in [dict(b) for _ in over.members(b)]:
            if not goes_on(bindings):
                break

    return run


def _repeat(
    scope: Scope, compile_statement: Compile, name: Node, before: Node, body: Node, after: Node
) -> Action:
    def permits(node: Node) -> Evaluate:
        if node is None:
            return lambda _: True
        holds, wanted = expressions.test(node.children[1], scope), node.children[0] == "while"
        return lambda b: holds(b) == wanted

    may_begin, may_repeat = permits(before), permits(after)
    goes_on = _loop_body(scope, compile_statement, name, body)

    def run(b: Bindings) -> None:
        while may_begin(b) and goes_on(b) and may_repeat(b):
            pass

    return run
