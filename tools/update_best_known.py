"""Fold the runs stored in some study folders into data/best-known/.

python tools/update_best_known.py out/benchmarks
"""

import csv
import sys
from pathlib import Path
from typing import Any

import emca
from emca.formats.csv_text import csv_text
from emca.formats.solution_json import parse_solution, read_json
from emca.generator.names import THESIS_NAMES
from emca.saving import to_json, write_atomically
from emca.study.best_known import FOLDER

_COLUMNS = "instance", "cost", "bound", "proven", "command", "instance_hash"
_KEPT = "format", "instance", "instance_hash", "method", "seed", "stations", "assignment"


def command_of(name: str, document: dict[str, Any]) -> str:
    run = document["run"]
    return (
        f"emca solve {name}.dat --method {run['method']} "
        f"--time-limit {run['time_limit']:g} --jobs {run['threads']} --seed {run['seed']}"
    )


def main(folders: list[str]) -> None:
    stored = [
        read_json(path) for folder in folders for path in sorted(Path(folder).glob("runs/*.json"))
    ]
    runs = [run for run in stored if run["cost"] is not None and not run["run"]["after"]]
    with open(FOLDER / "index.csv", encoding="utf-8", newline="") as file:
        commands = {row["instance"]: row["command"] for row in csv.DictReader(file)}
    rows = []
    for name in (name for names in THESIS_NAMES.values() for name in names):
        instance = emca.generate(name)
        path = FOLDER / f"{name}.json"
        candidates = [read_json(path)] if path.exists() else []
        candidates = [c for c in candidates + runs if c["instance_hash"] == instance.fingerprint]
        # Of equal plans the stored one stays, since the suites of `compare` are built on it.
        best = min(candidates, key=lambda c: round(c["cost"], 4))
        solution = parse_solution(best, name)
        bound = round(max(c["bound"] or 0 for c in candidates), 4)
        if solution is None or not emca.check(instance, solution).ok or bound > best["cost"] + 1e-3:
            sys.exit(f"{name}: the best plan fails the checker, or lies below a proven bound")
        proven = bound >= best["cost"] - 1e-4
        figures = {
            "status": "optimal" if proven else "feasible",
            "cost": best["cost"],
            "bound": bound,
        }
        kept = {key: best[key] for key in _KEPT} | {"instance": name}
        write_atomically(path, to_json({"format": 1} | figures | kept))
        command = command_of(name, best) if "run" in best else commands[name]
        rows.append((name, best["cost"], bound, proven, command, instance.fingerprint))
    write_atomically(FOLDER / "index.csv", csv_text(_COLUMNS, rows))


if __name__ == "__main__":
    main(sys.argv[1:])
