"""amplpy sessions: on AMPL where it starts, and otherwise on `emca-ampl`."""

import atexit
import ctypes
import gc
import io
import logging
import os
import sys
import weakref
from collections.abc import MutableMapping, Sequence
from contextlib import redirect_stderr
from typing import Any

import amplpy

from emca.ampl_runner.pipe import NOTE
from emca.engines.engine import require_engine
from emca.engines.solvers import (
    RUNNER,
    ampl_may_exist,
    named_ampl_folder,
    runner_program,
    why_no_ampl,
)
from emca.errors import EmcaError
from emca.formats.resources import search_path
from emca.system import ending_with_this_process

log = logging.getLogger("emca")
_AmplpySession: Any = sys.modules["amplpy.ampl"].AMPL  # `ampl_notebook` rebinds amplpy.AMPL
_MOST_UNCOLLECTED = 4
_sessions: "weakref.WeakSet[Any]" = weakref.WeakSet()


@atexit.register
def _close_sessions() -> None:
    for session in list(_sessions):
        session.close()
        # Freed later, it would look for `close` in a class that Python has already emptied.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(session))


def ampl(engine: str = "auto") -> "amplpy.AMPL":
    """Start an amplpy session, with or without AMPL.

    A file name with no folder is sought in the current folder, and then among the bundled
    models, scripts and instances, so ``read("emca.mod")`` works anywhere.

    Parameters
    ----------
    engine : {"auto", "ampl", "embedded"}
        "ampl" insists on AMPL. "embedded" insists on ``emca-ampl``, emca's own runner for linear
        and integer models, which needs no licence. "auto" takes AMPL if it starts.

    Returns
    -------
    amplpy.AMPL
        The session. Its ``close()`` ends the processes behind it.

    Raises
    ------
    EmcaError
        If the engine that was asked for does not start.

    Examples
    --------
    >>> ampl = emca.ampl()
    >>> ampl.eval("var x <= 3; maximize gain: 2 * x;")
    >>> ampl.solve(solver="highs", verbose=False)
    >>> ampl.get_value("gain")
    6
    """
    require_engine(engine)
    if engine != "embedded":
        if ampl_may_exist():
            try:
                with redirect_stderr(io.StringIO()):  # amplpy's banner on how to install AMPL
                    return LicensedAMPL()
            except (RuntimeError, SystemError, OSError) as error:
                reason = f"AMPL does not start: {' '.join(str(error).split())[:300]}"
            if engine == "auto":
                log.warning("%s; %s takes its place", reason, RUNNER)
        else:
            reason = why_no_ampl()
        if engine == "ampl":
            raise EmcaError(reason)
    return EmbeddedAMPL()


def ampl_notebook(
    modules: Sequence[str] | None = None,
    license_uuid: str | None = None,
    reinstall: bool = False,
    verbose: bool = False,
    show_license: bool | None = None,
    *,
    engine: str = "auto",
    globals_: MutableMapping[str, Any] | None = None,
    g: MutableMapping[str, Any] | None = None,
) -> "amplpy.AMPL":
    """Set a notebook up for amplpy, in the place of ``amplpy.ampl_notebook``.

    It starts a session as `ampl` does, and stores it in the notebook's variable ``ampl``. From
    then on ``AMPL()``, its subclasses and the ``%%ampl_eval`` magic use the same engine. It
    downloads nothing.

    Parameters
    ----------
    modules : sequence of str, optional
        The solvers that amplpy would download. Without AMPL, HiGHS stands in for one that is
        missing, and says so when it does.
    license_uuid : str, optional
        The licence that amplpy would activate. Any but "default" gets a warning, which gives the
        command that activates it.
    reinstall, verbose : bool
        These concern amplpy's downloads, so they change nothing.
    show_license : bool, optional
        False leaves out the line that says which engine runs.
    engine : {"auto", "ampl", "embedded"}
        As for `ampl`.
    globals_, g : dict, optional
        The notebook's variables, under either of amplpy's names. The default is IPython's, or
        else the caller's.

    Returns
    -------
    amplpy.AMPL
        The session.
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    callers = sys._getframe(1).f_globals
    given = (globals_, g, shell and shell.user_global_ns, callers)
    names = next(each for each in given if each is not None)
    session = names["ampl"] = ampl(engine)
    for namespace in (vars(amplpy), names, callers):
        # The notebook has imported AMPL by now, perhaps under another name.
        for name, value in list(namespace.items()):
            if any(value is known for known in (_AmplpySession, LicensedAMPL, EmbeddedAMPL)):
                namespace[name] = type(session)
    if shell:
        amplpy.register_magics(ampl_object="ampl", globals_=names)
    if license_uuid and license_uuid != "default" and "license-uuid" not in license_uuid:
        steps = " ".join(["python -m amplpy.modules install", *(modules or ["highs"])])
        log.warning(
            "emca activates no licence; to use yours, run `%s` and "
            "`python -m amplpy.modules activate` with its UUID, once",
            steps,
        )
    if show_license is not False:
        print(str(session.get_option("version")).strip())
    return session


def _with_bundled_files(environment: Any) -> Any:
    given = dict(environment).get("ampl_include") or os.environ.get("ampl_include")  # noqa: SIM112
    environment["ampl_include"] = "\n".join(filter(None, [given, search_path()]))
    return environment


class _Session(_AmplpySession):
    def set_data(self, data: Any, set_name: str | None = None) -> None:
        """Let a table that names its set replace the last one, as when a cell is run again."""
        if set_name:
            if not isinstance(data, amplpy.DataFrame):
                data = amplpy.DataFrame.from_pandas(data)
            columns = data._get_headers()[data._get_num_indices() :]
            known = dict(self.get_parameters())
            statements = [f"reset data {self.get_set(set_name).name()};"]
            for name in filter(known.__contains__, columns):
                over = [part.rpartition(" in ")[2] for part in known[name].get_indexing_sets()]
                # One that is indexed over more than this set keeps what other tables gave it.
                statements.append(f"{'reset' if over == [set_name] else 'update'} data {name};")
            self.eval(" ".join(statements))
        super().set_data(data, set_name)

    setData = set_data


class LicensedAMPL(_Session):
    """amplpy's own session, which also looks for AMPL where `EMCA_AMPL` says."""

    def __init__(self, environment: Any = None) -> None:
        if environment is None or not environment.get_bin_dir():
            environment = environment or amplpy.Environment()
            if folder := named_ampl_folder():
                environment.set_bin_dir(folder)
                environment["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", "")])
        super().__init__(_with_bundled_files(environment))
        _sessions.add(self)


class EmbeddedAMPL(_Session):
    """A session on `emca-ampl`. Where amplpy would keep an error to itself, this raises it."""

    _collect_at = _MOST_UNCOLLECTED

    def __init__(self, environment: Any = None) -> None:
        # A session refers to itself, so only the collector ends the processes of a forgotten one.
        if len(_sessions) >= EmbeddedAMPL._collect_at:
            gc.collect()
            EmbeddedAMPL._collect_at = len(_sessions) + _MOST_UNCOLLECTED
        for_runner = amplpy.Environment(*os.path.split(runner_program()))
        for name, value in environment or ():
            for_runner[name] = value
        with ending_with_this_process():
            super().__init__(_with_bundled_files(for_runner))
        _sessions.add(self)

    def solve(self, *arguments: Any, **options: Any) -> Any:
        output = super().solve(*arguments, **options)
        self.eval(";")  # amplpy raises what the error handler raised only after an eval
        return output

    def get_output(self, statements: str) -> str:
        """amplpy's would return an error or a note as part of the text, which few callers read."""
        texts = []
        handler = self.get_output_handler()

        class Collector(amplpy.OutputHandler):
            def output(self, kind: Any, message: str) -> None:
                if message.startswith(NOTE):
                    handler.output(kind, message)
                else:
                    texts.append(message)

        self.set_output_handler(Collector())
        try:
            self.eval(statements)
        finally:
            self.set_output_handler(handler)
        return "".join(texts)

    getOutput = get_output
