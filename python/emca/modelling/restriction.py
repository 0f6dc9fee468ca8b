"""The ways in which a model can keep declarations word for word, and still change their meaning.

Our translator refuses most of them. AMPL does not, so they are found from the words alone.
"""

from collections.abc import Container, Iterable

from emca.modelling.outline import COMPOUND, REPORTING, Declared
from emca.modelling.syntax.statements import COMMANDS, REFUSED

_CHANGING = {*COMMANDS, *REFUSED} - {*COMPOUND, *REPORTING, "check"}
_COLUMNWISE = {"obj", "coeff", "cover"}  # they put a variable into an earlier declaration


def is_idle(statement: Declared) -> bool:
    """Return whether it only reports, or is a `model;` or a `data;` that names no file."""
    is_bare = statement.kind in ("model", "data") and len(statement.tokens) == 2
    return is_bare or statement.kind in REPORTING


def side_effect(statements: Iterable[Declared], kept: Container[str]) -> str | None:
    """Return the first way in which the statements could alter the kept declarations.

    Data need no test: an instance gives every value, and a second value is an error.
    """
    added: set[str] = set()
    for statement in statements:
        words = [token.text for token in statement.tokens]
        name = words[statement.after_name - 1] if statement.after_name else ""
        if command := _command_in(statement):
            return f"it has the command {command}"
        if statement.kind == "var" and (_COLUMNWISE - added).intersection(words[2:]):
            return f"its variable {name} is declared by columns"
        if name not in kept:
            added.add(name)
        elif clashes := added.intersection(words):  # that name is then no dummy index
            return f"it declares {min(clashes)} before {name}, which has an index of that name"
    return None


def _command_in(statement: Declared) -> str | None:
    """Return the first word of a command that does more than check or report."""
    if statement.kind in COMPOUND:
        return next((t.text for t in statement.tokens if t.text in _CHANGING), None)
    is_harmless = statement.after_name or statement.kind in ("data_section", "check")
    return None if is_harmless or is_idle(statement) else statement.kind
