"""Run benchmarks, print their figures, and write their runs to data/results/.

    python benchmarks/run.py greedy-a memetic-a

Finished runs are kept in out/benchmarks and not repeated; delete that folder to measure anew.
"""

import argparse
from pathlib import Path

from suites import PRESETS, SUITES, by_method

import emca
from emca.cli.summary import showing_log
from emca.study.frame import tidy
from emca.study.run import Run
from emca.study.runner import run_all

STORE = Path("out/benchmarks")
_DROPPED_COLUMNS = ["seed", "power_modulation", "run"]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "suites", nargs="+", choices=SUITES, metavar="SUITE", help=", ".join(SUITES)
    )
    parser.add_argument("--threads", type=int, default=1, help="cores for each run (default 1)")
    parser.add_argument("--jobs", type=int, help="cores in all (default: all)")
    parser.add_argument("--time-limit", type=float, help="in place of the suite's")
    options = parser.parse_args()
    for name in options.suites:
        suite = SUITES[name]
        instances = [emca.generate(size, PRESETS.get(size)) for size in suite.instances]
        seconds = options.time_limit or suite.seconds
        runs = [
            Run(instance, method, seconds, suite.solver, "embedded", threads=options.threads)
            for instance in instances
            for method in suite.methods
        ]
        with showing_log():
            results = run_all(runs, STORE, options.jobs)
        frame = tidy(runs, results)
        Path("data/results").mkdir(parents=True, exist_ok=True)
        frame.drop(columns=_DROPPED_COLUMNS).round(3).to_csv(
            f"data/results/{name}.csv", index=False
        )
        print(f"\n{name}\n{by_method(frame).round(2).to_string()}", flush=True)


if __name__ == "__main__":
    main()
