"""Fold a study into data/results/, and draw the figures of docs/replication.md.

python benchmarks/publish_chapter6.py out/tree --profile tree
python benchmarks/publish_chapter6.py                          # the figures alone
"""

import argparse
import sys
from pathlib import Path

from emca.cli.arguments import add_engine
from emca.errors import EmcaError
from emca.plots.figures import save
from emca.study.chapter6 import stored
from emca.study.chapter6.profiles import profile_named
from emca.study.chapter6.published import Published
from emca.study.report import Picture

_DOCS = Path(__file__).parents[1] / "docs"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", help="of `emca reproduce`, finished or not")
    parser.add_argument("--profile", choices=stored.STORED_PROFILES, default="tree")
    parser.add_argument("--solver", help="if the study named one")
    parser.add_argument("--time-limit", type=float, help="if the study named one")
    add_engine(parser)
    options = parser.parse_args()
    if options.folder:
        profile = profile_named(options.profile, options.solver, options.time_limit)
        print(
            f"stored {stored.fold(options.folder, options.profile, profile, options.engine)} runs"
        )
    for item in Published().overview():
        if isinstance(item, Picture):
            save(item.figure, _DOCS / f"{item.name}.png")
        elif item.name in ("tally", "runs"):
            print(item.markdown())


if __name__ == "__main__":
    try:
        main()
    except EmcaError as error:
        sys.exit(str(error))
