"""Members of AMPL's sets and values of its parameters, from and to text."""

import math
import re
from collections.abc import Mapping

Member = int | float | str
Key = tuple[Member, ...]
Values = Mapping[str, Mapping[Key, float]]  # entity -> subscript -> value

QUOTED = r"""'(?:[^'\n]|''|(?<=\\)\n)*+'|"(?:[^"\n]|""|(?<=\\)\n)*+\""""
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|Infinity)")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")


def parse_member(token: str) -> Member:
    """Return a data token as a number or a symbol; whole numbers become int."""
    if token[0] in "'\"":
        return token[1:-1].replace(token[0] * 2, token[0]).replace("\\\n", "\n")
    if not _NUMBER.fullmatch(token):
        return token
    number = float(token.replace("d", "e").replace("D", "e"))
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def literal(member: Member) -> str:
    """Return a number as exact text, or a symbol in quotes so that it stays text."""
    if isinstance(member, str):
        return "'" + member.replace("'", "''").replace("\n", "\\\n") + "'"
    if math.isinf(member):
        return "Infinity" if member > 0 else "-Infinity"
    return repr(float(member)).removesuffix(".0")


def member_of(identifier: str) -> Member:
    """Return the set member that stands for an id: a number only if it reads back the same."""
    return int(identifier) if _PLAIN_INTEGER.fullmatch(identifier) else identifier


def subscripted(name: str, key: Key) -> str:
    return f"{name}[{','.join(map(literal, key))}]" if key else name
