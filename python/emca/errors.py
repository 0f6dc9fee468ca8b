"""The errors that users are meant to see."""

import sys
from os import PathLike


class EmcaError(Exception):
    """Something that the user can put right; the command line prints it with no traceback."""

    is_usage_error = True  # and not a failure of the work that was asked for


class InputError(EmcaError, ValueError):
    """A bad file, name or setting. The message reads `file:line: cause`.

    Parameters
    ----------
    cause : str
        What is wrong.
    source : str or path, optional
        The file that is at fault.
    line : int, optional
        The line in that file.
    """

    def __init__(
        self, cause: str, source: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        place = "".join(f"{part}:" for part in (source, line) if part is not None)
        super().__init__(f"{place} {cause}".lstrip())
        self.cause = cause
        self.source = source
        self.line = line


def why_missing(package: str) -> str:
    """Return why a package may be missing, and what to do.

    Some dependencies are left out on a Python that is newer than their wheels.
    """
    python = "{}.{}".format(*sys.version_info)
    advice = f"try `pip install {package}`, or an older Python"
    return f"{package} is not installed, and may have no wheel for Python {python}; {advice}"
