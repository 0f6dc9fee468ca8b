"""Instance names: traffic points, sites, coverage points and an index (Section 6.1)."""

import re
from typing import NamedTuple

from emca.errors import InputError, require_within

SIZES = {
    "A": ("40_30_400", "40_60_625", "50_30_400", "50_50_625", "70_40_900"),
    "B": tuple(
        f"{size}_121"
        for size in (
            *("20_10", "30_10", "30_15", "30_20", "40_10", "40_15"),
            *("40_20", "50_10", "50_15", "50_20", "60_15", "60_20"),
        )
    ),
    "C": ("70_200_961", "80_220_1296", "90_400_1681", "150_500_1681", "90_450_2601"),
}
THESIS_NAMES = {
    "A": tuple(f"{size}_{index}" for size in SIZES["A"] for index in range(1, 5)),
    "B": tuple(f"{size}_{index}" for size in SIZES["B"] for index in range(1, 6)),
    "C": SIZES["C"],
}


class Name(NamedTuple):
    traffic_points: int
    sites: int
    coverage_points: int
    number: int = 1

    @property
    def group(self) -> str:
        """Return the thesis's group for one of its sizes, and A for any other size."""
        size = f"{self.traffic_points}_{self.sites}_{self.coverage_points}"
        return next((group for group, sizes in SIZES.items() if size in sizes), "A")


def is_name(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,18}(_[0-9]{1,18}){2}(_[0-9]{1,9})?", text))


def parse_name(text: str) -> Name:
    if not is_name(text):
        raise InputError(
            f"{text!r} is no instance name; write TRAFFICPOINTS_SITES_COVERAGEPOINTS_INDEX, "
            "as in 40_30_400_1"
        )
    name = Name(*map(int, text.split("_")))
    for what, count in zip(("traffic points", "sites", "coverage points"), name, strict=False):
        if count == 0:
            raise InputError(f"the number of {what} must be at least 1", text)
        require_within(what, count, text)
    return name
