"""What `compare` and `reproduce` share."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from emca.cli.arguments import add_engine
from emca.cli.summary import showing_log


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    add_engine(parser)
    parser.add_argument("--jobs", type=int, metavar="N", help="local cores to use (default: all)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send the runs to a Dask cluster")
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER")


@contextmanager
def running_study() -> Iterator[None]:
    """Show the runs as they end."""
    try:
        with showing_log():
            yield
    except KeyboardInterrupt:
        print(
            "the finished runs are stored and reported; the same command goes on from them",
            file=sys.stderr,
        )
        raise


def show_outcome(folder: str, *tables: str) -> None:
    """Print those of the tables that the report has."""
    report = Path(folder, "report.html")
    page = report.read_text(encoding="utf-8")
    for name in tables:
        if f'<h2 id="{name}">' in page and (path := Path(folder, "tables", f"{name}.md")).exists():
            print(path.read_text(encoding="utf-8"))
    print(f"wrote {report}, results.csv, tables/ and figures/")
