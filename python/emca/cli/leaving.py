"""Ending the command although a user's stage has left threads that Python would wait for."""

import atexit
import gc
import io
import multiprocessing
import os
import sys
import threading
from contextlib import suppress

_GRACE_SECONDS = 1.0


def leave_soon(status: int) -> None:
    """Python ends as usual if it can do so in a moment; otherwise it is ended with this status."""
    threads = [thread for thread in threading.enumerate() if thread is not threading.main_thread()]

    def leave() -> None:
        if not any(thread.is_alive() for thread in threads):
            return
        try:
            print("emca: stopping the threads that were left running", file=sys.stderr)
            for child in multiprocessing.active_children():
                child.kill()
            atexit._run_exitfuncs()
            for file in gc.get_objects():
                with suppress(Exception):
                    if isinstance(file, io.IOBase) and file.writable():
                        file.flush()
        finally:
            os._exit(status)

    timer = threading.Timer(_GRACE_SECONDS, leave)
    timer.daemon = True
    timer.start()
