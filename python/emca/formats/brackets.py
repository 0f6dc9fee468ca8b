"""Names with options in brackets, as in `highs[presolve=off]`, and lists of them."""

import ast
from collections.abc import Iterable, Mapping
from typing import Any

from emca.errors import InputError

_OPENING = "[({"
_CLOSING = "])}"


def split(text: str, separator: str) -> list[str]:
    """Cut at each separator that stands outside brackets and quotes."""
    parts = []
    begin = 0
    depth = 0
    quote = ""
    before = " "
    for at, character in enumerate(text):
        if quote:
            quote = "" if character == quote else quote
        elif character in "'\"" and not before.isalnum():  # O'Brien opens none
            quote = character
        elif character in _OPENING + _CLOSING:
            depth = max(0, depth + (1 if character in _OPENING else -1))
        elif character == separator and not depth:
            parts.append(text[begin:at].strip())
            begin = at + 1
        before = character
    return [*parts, text[begin:].strip()]


def as_list(given: Any) -> list[Any]:
    """Return what is given as a list.

    One item serves for a list, and so does a string of items between commas.
    """
    if isinstance(given, str):
        return list(filter(None, split(given, ",")))
    return list(given) if isinstance(given, Iterable) else [given]


def name_and_options(text: str) -> tuple[str, dict[str, str]]:
    """Return the name before the brackets that end the text, and the pairs within them."""
    if not text.endswith("]"):
        return text, {}
    depth = 0
    opening = len(text)
    for opening in reversed(range(len(text))):
        depth += {"]": 1, "[": -1}.get(text[opening], 0)
        if not depth:
            break
    if depth or not opening:
        raise InputError(f"expected NAME[OPTION=VALUE,...], not {text!r}")
    options: dict[str, str] = {}
    for pair in filter(None, split(text[opening + 1 : -1], ",")):
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals and value):
            raise InputError(f"expected NAME=VALUE in the brackets of {text!r}, not {pair!r}")
        if name in options:
            raise InputError(f"{name} is given twice in {text!r}")
        options[name] = value
    return text[:opening].strip(), options


def with_options(name: str, options: Mapping[str, object]) -> str:
    pairs = ",".join(f"{key}={value}" for key, value in options.items())
    return f"{name}[{pairs}]" if pairs else name


def python_value(text: str) -> object:
    """Return the number, list or other literal that Python reads in a text, or else the text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text
