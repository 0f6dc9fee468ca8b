"""The best known costs and bounds of the 85 regenerated instances."""

import csv
from functools import cache
from typing import NamedTuple

from emca.formats.resources import DATA

FOLDER = DATA / "best-known"


class BestKnown(NamedTuple):
    cost: float
    proven: bool


@cache
def _by_hash() -> dict[str, BestKnown]:
    with open(FOLDER / "index.csv", encoding="utf-8", newline="") as file:
        return {
            row["instance_hash"]: BestKnown(float(row["cost"]), row["proven"] == "True")
            for row in csv.DictReader(file)
        }


def best_known(instance_hash: str) -> BestKnown | None:
    """Return the best known result, if any. An instance is recognised by content, never by name."""
    return _by_hash().get(instance_hash)
