"""Keeping a machine's folders, and what a user's program printed, out of files that get shared."""

import os
import re
import sys
import tempfile
from contextlib import suppress

_OUTPUT = "; its last line was: "
_IN_NAME = r"""[^\s/\\'"(),:;]"""
_START = r"(?<![\w./\\~<>)\]-])"


def with_output(cause: str, output: str) -> str:
    """Return a message that ends with a program's last line, which is shown but never stored."""
    line = output.strip().rpartition("\n")[2][-200:]
    return f"{cause}{_OUTPUT}{line}" if line else cause


def has_output(message: str) -> bool:
    return _OUTPUT in message


def storable(message: str, typed: str) -> str:
    """Return the message with no program's output, and no absolute path that is not in `typed`.

    A file that the user named gets that name again. Any other keeps its path from the current
    folder if it lies below that, and otherwise its name alone.
    """
    here = ""
    known = [os.path.expanduser("~"), tempfile.gettempdir(), sys.prefix, *sys.path]
    as_typed: dict[str, str] = {}
    with suppress(OSError):  # the current folder may be gone
        here = os.path.join(os.getcwd(), "")
        for folder in re.findall(rf"(?<![^\s+:=])(?=([/\\]?(?:{_IN_NAME}+[/\\])+))", typed):
            as_typed[os.path.join(here, os.path.expanduser(folder))] = folder
    # Only a folder that we know can be told from the sentence around it when its name has spaces.
    roots = {os.path.join(name, "") for name in (here, *known, *as_typed) if os.path.isabs(name)}
    beginnings = [re.escape(root) for root in sorted(roots, key=len, reverse=True) if root != "/"]
    beginnings += [rf"(?:[A-Za-z]:[/\\]+|/|\\\\){_IN_NAME}+[/\\]"]

    def shortened(match: re.Match[str]) -> str:
        folder = match[0]
        if re.search(_START + re.escape(folder), typed):
            return folder
        if folder in as_typed:
            return as_typed[folder]
        is_below = here.count(os.sep) > 1 and folder.startswith(here)
        return folder.removeprefix(here) if is_below else ""

    folders = rf"{_START}(?:{'|'.join(beginnings)})(?:[/\\]*{_IN_NAME}+[/\\])*\\?"
    return re.sub(folders, shortened, message.partition(_OUTPUT)[0])
