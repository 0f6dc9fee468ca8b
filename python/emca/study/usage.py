"""The memory and the CPU time that a run takes, with all the processes that it starts."""

import threading
from contextlib import AbstractContextManager, suppress

import psutil

SAMPLE_SECONDS = 0.25


class Usage(AbstractContextManager["Usage"]):
    peak_bytes = 0
    cpu_seconds = 0.0

    def __enter__(self) -> "Usage":
        self._me = psutil.Process()
        self._has_ended = threading.Event()
        self._began = self._me.cpu_times()
        self._children: dict[psutil.Process, float] = {}  # their CPU time when last seen
        self._family_seconds = 0.0  # the most of the descendants, with those that they waited for
        self._sampler = threading.Thread(target=self._watch, daemon=True)
        self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._has_ended.set()
        self._sampler.join()
        spent = (now - then for now, then in zip(self._me.cpu_times(), self._began, strict=True))
        user, system, children_user, children_system = list(spent)[:4]
        # Not every system counts the children that have ended, and the samples miss their ends.
        children = max(
            children_user + children_system, sum(self._children.values()), self._family_seconds
        )
        self.cpu_seconds = user + system + children

    def _watch(self) -> None:
        self._sample()
        while not self._has_ended.wait(SAMPLE_SECONDS):
            self._sample()

    def _sample(self) -> None:
        resident = self._me.memory_info().rss
        family = sum(self._me.cpu_times()[2:4]) - sum(self._began[2:4])
        for child in self._me.children(recursive=True):
            with suppress(psutil.Error):  # it ended between two looks
                resident += child.memory_info().rss
                times = child.cpu_times()
                self._children[child] = sum(times[:2])
                family += sum(times[:4])
        self._family_seconds = max(self._family_seconds, family)
        self.peak_bytes = max(self.peak_bytes, resident)
