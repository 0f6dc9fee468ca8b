"""Reading text however it was saved."""

import json
import os

from emca.errors import FILE_BYTES, InputError
from emca.saving import PathLike


def read_bytes(path: PathLike, limit: int = FILE_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            # A pipe has no size, so the read is bounded too.
            if (size := os.fstat(file.fileno()).st_size) <= limit:
                content = file.read(-1 if size else limit + 1)
                if len(content) <= limit:
                    return content
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", path) from None
    raise InputError(f"the file is larger than the limit of {limit / 1e6:g} MB", path)


def decoded(content: bytes, encoding: str | None = None, errors: str = "strict") -> str:
    """Return the text, decoded as a byte-order mark shows, or else as `encoding` or UTF-8."""
    shown = json.detect_encoding(content)
    text = content.decode(encoding if encoding and shown == "utf-8" else shown, errors)
    return text.removesuffix("\x1a")


def line_of(error: UnicodeDecodeError) -> int:
    return error.object.count(b"\n", 0, error.start) + 1


def read_text(path: PathLike, errors: str = "strict") -> str:
    """Return the text of a UTF-8, -16 or -32 file, with plain newlines."""
    try:
        text = decoded(read_bytes(path), errors=errors)
    except UnicodeDecodeError as error:
        cause = "this is not UTF-8 text; save the file as UTF-8"
        raise InputError(cause, path, line_of(error)) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_source(path: PathLike) -> str:
    """Return the text of an AMPL file.

    AMPL takes any bytes in comments and strings, so one that is not UTF-8 reads as its code.
    """
    return read_text(path, errors="backslashreplace")
