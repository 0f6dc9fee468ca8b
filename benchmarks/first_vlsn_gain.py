"""When `greedy3+vlsn-sd` on HiGHS first improves on its greedy, in a 300 s run on one core.

    python benchmarks/first_vlsn_gain.py

Each run is interrupted at that moment. The runs go to data/results/first-vlsn-gain.csv.
"""

import logging
import signal
import threading

import pandas as pd

import emca
from emca.generator.names import THESIS_NAMES


class InterruptAtFirstGain(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.greedy_cost: float | None = None
        self.seconds: float | None = None

    def emit(self, entry: logging.LogRecord) -> None:
        point = getattr(entry, "progress", None)
        if point is None or point.stage != "vlsn-sd" or self.seconds is not None:
            return
        self.greedy_cost = self.greedy_cost or point.cost
        if point.cost is not None and point.cost < self.greedy_cost:
            self.seconds = round(point.seconds, 1)
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    log = logging.getLogger("emca")
    rows = []
    log.setLevel(logging.INFO)
    for name in THESIS_NAMES["A"]:
        log.handlers = [watch := InterruptAtFirstGain()]
        instance = emca.generate(name)
        result = emca.solve(instance, "greedy3+vlsn-sd", engine="embedded", time_limit=300, jobs=1)
        rows.append((name, watch.greedy_cost, result.cost, watch.seconds))
        print(*rows[-1], flush=True)
    frame = pd.DataFrame(rows, columns=["instance", "greedy_cost", "cost", "seconds"])
    frame.to_csv("data/results/first-vlsn-gain.csv", index=False)
    print(f"improved {frame.seconds.count()} of {len(frame)}\n{frame.seconds.describe()}")


if __name__ == "__main__":
    main()
