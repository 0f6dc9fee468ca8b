"""A model file's declarations as words, which needs no parser and so suits any AMPL."""

import hashlib
from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

from emca.modelling.syntax.scanner import Scanner, Token
from emca.modelling.syntax.statements import COMMANDS, PRINTING, WITH_COLON

_KINDS = {"set": "set", "param": "param", "var": "var", "minimize": "objective"}
_KINDS |= {"maximize": "objective", "s.t.": "constraint", "subject": "constraint"}
_KINDS |= {"subj": "constraint"}
COMPOUND = ("for", "repeat", "if", "else", "{")
# MathProg allows such commands in a model file. They would not change the model.
REPORTING = ("solve", *PRINTING)


class Source(NamedTuple):
    """A file's text, which travels with a run, under the name that errors give it."""

    name: str
    text: str
    line: int = 1


class Declared(NamedTuple):
    """A declaration; or, with no name, a command or a statement of a data section."""

    kind: str  # set, param, var, objective, constraint, data_section, or a command's first word
    tokens: tuple[Token, ...]  # from the keyword to the ;
    after_name: int = 0

    @property
    def is_indexed(self) -> bool:
        following = (token for token in self.tokens[self.after_name :] if token.kind != "string")
        return next(following).text == "{"

    def line(self, text: str) -> int:
        return text.count("\n", 0, self.tokens[0].start) + 1

    @property
    def digest(self) -> str:
        """Return a hash of the declaration, in which comments and layout do not count."""
        words = " ".join(token.text for token in self.tokens[self.after_name :])
        keyword = "constraint" if self.kind == "constraint" else self.tokens[0].text
        return hashlib.sha256(f"{keyword} {words}".encode()).hexdigest()[:8]

    def body(self, text: str) -> str:
        """Return what follows the colon of a declaration that has no subscripts."""
        colon = next((token for token in self.tokens if token.text == ":"), None)
        return text[colon.start + 1 : self.tokens[-1].start] if colon else "0"


def tokens_of(text: str) -> Iterator[Token]:
    scanner = Scanner(text, "")
    while (token := scanner.take()).kind != "end":
        yield token


def outline(text: str) -> dict[str, Declared]:
    """Return the declarations by name, up to `end`."""
    found: dict[str, Declared] = {}
    for statement in statements_of(text):
        if statement.kind == "end":
            break
        if statement.after_name:
            found[statement.tokens[statement.after_name - 1].text] = statement
    return found


def statements_of(text: str) -> Iterator[Declared]:
    """Yield the statements of a text.

    Data mode lasts from `data;` to the next statement that is no data, as in the parser.
    """
    in_data = False
    for tokens in _pieces(text):
        first = tokens[0].text
        if in_data and first in ("set", "param", "var"):
            yield Declared("data_section", tokens)
            continue
        in_data = first == "data" and len(tokens) == 2
        second = tokens[1]
        if first in _KINDS and second.text != ":":
            after_name = 3 if first in ("subject", "subj") else 2
            is_named = after_name < len(tokens) and tokens[after_name - 1].kind == "name"
            yield Declared(_KINDS[first], tokens, after_name if is_named else 0)
        elif _begins_constraint(tokens[0], second):
            yield Declared("constraint", tokens, 1)
        else:
            yield Declared(first, tokens)


def _begins_constraint(first: Token, second: Token) -> bool:
    """Return whether these tokens begin a constraint that has no `subject to`."""
    if first.kind != "name" or first.text == "else":
        return False
    if second.text == ":":
        return first.text not in WITH_COLON
    return first.text not in COMMANDS and (second.text == "{" or second.kind == "string")


def _pieces(text: str) -> Iterator[tuple[Token, ...]]:
    """Yield the tokens up to each ; outside braces, or up to the } of a compound command."""
    piece: list[Token] = []
    depth = 0
    in_breakpoints = False  # of `<<breakpoints; slopes>>`
    for token in tokens_of(f"{text}\n;"):
        piece.append(token)
        if token.text == "<<" or in_breakpoints:
            in_breakpoints = token.text != ";"
            continue
        depth += {"{": 1, "}": -1}.get(token.text, 0)
        is_compound = piece[0].text in COMPOUND
        if token.text == ";" and not is_compound:
            depth = 0  # the parser names a missing brace
        if depth <= 0 and (token.text == ";" or (token.text == "}" and is_compound)):
            if len(piece) > 1:
                yield tuple(piece)
            piece = []
            depth = 0


def renamed(text: str, names: Mapping[str, str]) -> str:
    """Return the text with these names replaced.

    Strings and comments stay as they are, and so do the lines.
    """
    parts: list[str] = []
    done = 0
    for token in tokens_of(text) if names else ():
        if token.kind == "name" and token.text in names:
            parts += text[done : token.start], names[token.text]
            done = token.start + len(token.text)
    return "".join([*parts, text[done:]])


def unused_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name
