"""The options that a script's text sets and reads, as far as their names are written out."""

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

from emca.errors import InputError
from emca.formats.ampl_data import parse_member
from emca.formats.files import read_source
from emca.formats.resources import SCRIPTS
from emca.modelling.outline import tokens_of
from emca.modelling.syntax.scanner import Scanner

_OURS = "emca_"
_SET_BY_THE_SCRIPTS = ("emca_status", "emca_failure")
_WORD = re.compile(r"""[^\s;,'"($\#]+""")


def solver_chosen_in(script: Path) -> str | None:
    """What its `option solver` names; empty if that is an expression, and None if it has none."""
    return next((value for name, value, _ in _settings(script) if name == "solver"), None)


def data_named_in(scripts: Iterable[Path]) -> list[str]:
    """The instances that they name with `option emca_data`."""
    settings = (setting for script in scripts for setting in _settings(script))
    return [value for name, value, _ in settings if name == "emca_data" and value]


def require_known_options(files: Sequence[Path], given: Iterable[str]) -> None:
    """Refuse an `emca_` option that no script reads, as it would pass for one that took effect."""
    scripts = [path for path in files if not path.is_relative_to(SCRIPTS)]
    known = _bundled_options().union(*map(_options_read, scripts))
    places: list[tuple[str, Path | None, int | None]] = [(name, None, None) for name in given]
    places += [(name, path, line) for path in scripts for name, _, line in _settings(path)]
    for name, path, line in places:
        if name.lower().startswith(_OURS) and name not in known:
            nearest = difflib.get_close_matches(name.lower(), sorted(known), 1)
            advice = f"; did you mean {nearest[0]}?" if nearest else ""
            raise InputError(f"no script reads the option {name}{advice}", path, line)


@cache
def _bundled_options() -> set[str]:
    return set(_SET_BY_THE_SCRIPTS).union(*map(_options_read, SCRIPTS.rglob("*.run")))


def _options_read(script: Path) -> set[str]:
    return {token.text[1:] for token in tokens_of(read_source(script)) if token.kind == "option"}


def _settings(script: Path) -> Iterator[tuple[str, str, int]]:
    """The name, value and line of each. The value is empty unless it is written out."""
    scanner = Scanner(read_source(script), str(script))
    is_in_command = False
    depth = 0
    while (token := scanner.take()).kind != "end":
        depth += {"(": 1, ")": -1}.get(token.text, 0)
        is_in_command = token.text in ("option", "options") or (is_in_command and token.text != ";")
        begins_setting = token.text in ("option", "options", ",") and is_in_command and not depth
        if not begins_setting or scanner.peek().kind != "name":
            continue
        line = scanner.place().line
        name = scanner.take().text
        if scanner.peek().kind == "string":
            yield name, str(parse_member(scanner.take().text)), line
        elif not scanner.at(";", ","):
            yield name, scanner.match(_WORD) or "", line
