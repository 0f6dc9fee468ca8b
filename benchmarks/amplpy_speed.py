"""What amplpy on `emca-ampl` costs, as ratios to the runner on its own.

python benchmarks/amplpy_speed.py
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import emca

_TINY = "var a >= 0; var b >= 0; maximize gain: 3*a + b; subject to room: a + b <= 4;"
_TABLE = "set S; param p{S};"


def seconds(work: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return median(once() for _ in range(repeats))


def tiny_solve(folder: Path) -> None:
    def session() -> None:
        ampl = emca.ampl("embedded")
        ampl.eval(_TINY)
        ampl.solve(solver="highs", verbose=False)
        ampl.close()

    (script := folder / "tiny.run").write_text(f"{_TINY} solve;")
    command = [sys.executable, "-m", "emca", "script", str(script), "--engine", "embedded"]
    ours = seconds(session, 9)
    base = seconds(lambda: subprocess.check_output(command), 9)
    print(f"a tiny solve: amplpy {ours:.2f} s, emca script {base:.2f} s, ratio {ours / base:.2f}")


def round_trip(folder: Path, count: int) -> None:
    frame = pd.DataFrame({"p": np.random.default_rng(0).random(count)})
    (data := folder / "a.dat").write_text(
        f"param : S : p :=\n{frame.to_csv(sep=' ', header=False)};"
    )
    (script := folder / "a.run").write_text(f"{_TABLE} data '{data}'; print p[0];")
    ampl = emca.ampl("embedded")

    def there_and_back() -> None:
        ampl.eval(f"reset; {_TABLE}")
        ampl.set_data(frame, "S")
        assert np.array_equal(ampl.param["p"].to_pandas().p, frame.p)

    ours = seconds(there_and_back, 3)
    base = seconds(lambda: emca.run_script(script, engine="embedded", write=len), 3)
    print(f"{count:,} values: pandas {ours:.2f} s, a .dat {base:.2f} s, ratio {ours / base:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        tiny_solve(Path(scratch))
        for size in (100_000, 1_000_000):
            round_trip(Path(scratch), size)
