"""print, printf and option: the commands that write plain lines."""

from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase

from emca.modelling.commands import items
from emca.modelling.commands.items import Bindings
from emca.modelling.evaluation.scope import Scope
from emca.modelling.evaluation.sets import indexing
from emca.modelling.evaluation.text import Numbers, as_data, sprintf
from emca.modelling.state.model import Model
from emca.modelling.state.options import ACTING, as_number
from emca.modelling.syntax.tree import Node, Over, ScriptError, components

Render = Callable[[Bindings], str]


def repeated(braces: Over | None, scope: Scope, compile_once: Callable[[Scope], Render]) -> Render:
    """Return a function that runs a command once for each member of its indexing, if it has one."""
    if braces is None:
        return compile_once(scope)
    over = indexing(braces, scope)
    members = over.members()
    once = compile_once(over.scope)
    return lambda b: "".join([once(b + key) for key in members(*b)])


def printf(scope: Scope, nodes: Sequence[Node]) -> Render:
    arguments = components(nodes[0]) if len(nodes) == 1 else nodes  # perhaps in ( ), as in C
    values = items.each(arguments, scope, items.value)
    return lambda b: sprintf(*values(b))


def print_line(scope: Scope, nodes: Sequence[Node]) -> Render:
    model = scope.model
    values = items.each(nodes, scope, items.value)
    return lambda b: (
        model.option("print_separator").join(map(Numbers(model, "print").text, values(b))) + "\n"
    )


def option(scope: Scope, settings: Sequence[tuple[Node, Sequence[Node]]]) -> Render:
    model = scope.model
    compiled = [[items.text(node, scope) for node in (name, *pieces)] for name, pieces in settings]

    def run(b: Bindings) -> str:
        shown = "" if settings else _shown(model, "*")
        for setting in compiled:
            name, *pieces = (part(b) for part in setting)
            if not pieces:
                shown += _shown(model, name)
            elif "*" in name:
                raise ScriptError(f"the pattern {name} cannot be given a value")
            else:
                model.set_option(name, "".join(pieces))
        return shown

    return run


def _shown(model: Model, pattern: str) -> str:
    environment, dot, name = pattern.rpartition(".")
    options = model.environments.get(environment, model.problem.options)
    known = sorted({*ACTING, *model.changed_options} & options.keys())
    lines = []
    for each in [each for each in known if fnmatchcase(each, name)] if "*" in name else [name]:
        value = options.get(each, "")
        model.read_options.add(each)
        text = value if as_number(value) is not None else as_data(value)
        remark = "" if each in options else " #not defined"
        lines.append(f"option {environment}{dot}{each} {text};{remark}\n")
    return "".join(lines)
