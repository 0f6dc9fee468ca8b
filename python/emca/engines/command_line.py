"""The words of a solver that is a program: `cmd:mysolver {mps} {sol} {seconds}`."""

import hashlib
import os
import re
import shlex
import shutil
from collections.abc import Mapping, Sequence

from emca.engines.files_read import file_digest
from emca.errors import InputError

COMMAND_PREFIX = "cmd:"
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_NEEDED = ("mps", "sol")
_OPTIONAL = ("seconds", "threads", "seed")


def command_words(text: str) -> tuple[str, ...]:
    """Split as a shell would, once; no shell ever sees them."""
    lexer = shlex.shlex(text.removeprefix(COMMAND_PREFIX), posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    lexer.escape = "" if os.sep == "\\" else lexer.escape
    try:
        words = tuple(lexer)
    except ValueError as error:
        raise InputError(f"cannot split the command {text!r}: {str(error).lower()}") from None
    named = {name for word in words for name in _PLACEHOLDER.findall(word)}
    for name in sorted(named - {*_NEEDED, *_OPTIONAL}):
        known = ", ".join(f"{{{known}}}" for known in (*_NEEDED, *_OPTIONAL))
        raise InputError(f"the command {text!r} has {{{name}}}, which is not one of {known}")
    if not named.issuperset(_NEEDED):
        raise InputError(
            f"the command {text!r} needs {{mps}} for the model that it reads, "
            "and {sol} for the solution that it writes"
        )
    return words


def filled(words: Sequence[str], values: Mapping[str, object]) -> list[str]:
    return [_PLACEHOLDER.sub(lambda match: str(values[match[1]]), word) for word in words]


def command_digest(words: Sequence[str]) -> str:
    """Of the program, and of every other word that is a file, such as a script."""
    digest = hashlib.sha256()
    for word in (shutil.which(words[0]) or words[0], *words[1:]):
        digest.update(bytes.fromhex(file_digest(word)))
    return digest.hexdigest()
