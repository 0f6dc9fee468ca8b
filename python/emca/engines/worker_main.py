"""The loop inside a worker process; see workers.py."""

import contextlib
import pkgutil
import sys
import threading
from multiprocessing.connection import Connection
from typing import Any

from emca.errors import EmcaError


def serve(connection: Connection) -> None:
    lock = threading.Lock()  # solvers call back from their own threads

    def send(kind: str, content: Any) -> None:
        with lock:
            connection.send((kind, content))

    while True:
        function, arguments = connection.recv()
        try:
            result = pkgutil.resolve_name(function)(lambda note: send("message", note), *arguments)
        except EmcaError as error:
            send("error", error)
        except Exception as error:
            send("crash", f"{type(error).__name__}: {error}")
        else:
            send("result", result)


if __name__ == "__main__":
    with contextlib.suppress(EOFError, ConnectionError):
        serve(Connection(int(sys.argv[1])))
