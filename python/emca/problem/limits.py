"""The largest inputs that the package takes, so that a refusal is quick and clear."""

from os import PathLike

from emca.errors import InputError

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


def require_within(what: str, count: int, source: str | PathLike[str] | None = None) -> None:
    if count > LIMITS[what]:
        raise InputError(f"too many {what}: {count:,}, and the limit is {LIMITS[what]:,}", source)
