"""Prove the optimum of every problem in data/suites/ with the tree, and store it there.

To add a problem, add a line with its name, and run this.
"""

from emca.formats.csv_text import csv_text
from emca.saving import write_atomically
from emca.study.run import subproblem_hash
from emca.study.suites import catalogue
from emca.study.suites.recipes import stated


def proven_row(name: str) -> list[object]:
    subproblem = stated(name)
    optimum = catalogue.proven_optimum(subproblem)
    shown = "infeasible" if optimum is None else round(optimum, 6)
    print(name, shown, flush=True)
    return [name, shown, subproblem_hash(subproblem)]


if __name__ == "__main__":
    for suite in catalogue.SUITES:
        rows = [proven_row(row["problem"]) for row in catalogue.stored_rows(suite)]
        text = csv_text(["problem", "optimum", "hash"], rows)
        write_atomically(catalogue.FOLDER / f"{suite}.csv", text)
