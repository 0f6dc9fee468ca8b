"""What users are told: errors, the limits that refusals name, and ids and numbers in words."""

import sys
from collections.abc import Iterable, Sequence
from os import PathLike

# The largest inputs that the package takes, so that a refusal is quick and clear.
FILE_BYTES = 400_000_000
LARGEST_NUMBER = 1e15  # solvers read anything near 1e20 as infinite
LIMITS = {
    "sites": 100_000,
    "devices": 30,
    "power levels": 30,
    "time slots": 200,
    "traffic points": 100_000,
    "coverage points": 1_000_000,
    "coverage pairs": 20_000_000,
    "site, device and level combinations": 5_000_000,
    "individuals in a population": 1_000,
    "characters in a preset": 100_000,
}
_SHOWN = 5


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


def require_within(what: str, count: int, source: str | PathLike[str] | None = None) -> None:
    if count > LIMITS[what]:
        raise InputError(f"too many {what}: {count:,}, and the limit is {LIMITS[what]:,}", source)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 plan" and "2 plans"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(noun: str, ids: Sequence[str], chosen: Iterable[int], shown: int = _SHOWN) -> str:
    """Return the chosen ids after their noun, as in "sites A, B, C and 4 more"."""
    names = [ids[n] for n in chosen]
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    nouns = f"{noun}s" if len(names) > 1 else noun
    return f"{nouns} {', '.join(names[:shown])}{more}".lstrip()


def against(load: float, capacity: float) -> tuple[str, str]:
    """Return both numbers, with as many digits as it takes to show that they differ."""
    digits = next((n for n in (6, 9, 12) if f"{load:.{n}g}" != f"{capacity:.{n}g}"), 17)
    return f"{load:.{digits}g}", f"{capacity:.{digits}g}"


def money(amount: float) -> str:
    """Return a cost to one decimal, or to seven digits if it is kept in thousands or millions."""
    return (
        f"{amount:,.1f}" if abs(amount) >= 1000 or amount == round(amount, 1) else f"{amount:.7g}"
    )


def clock(hour: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(hour * 60), 60))
