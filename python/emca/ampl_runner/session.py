"""The built-in runner as seen from Python: statements go in, and output comes out."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager

from emca.ampl_runner.solving.command import SolveCommand
from emca.engines.solvers import SolverSpec
from emca.errors import InputError
from emca.modelling.commands.control import Quit
from emca.modelling.interpreter import Interpreter
from emca.modelling.state.model import Model
from emca.modelling.syntax.tree import ScriptError
from emca.saving import PathLike
from emca.system import environment


def prompt_option(in_data: bool, is_unfinished: bool) -> str:
    """Return the name of the option that holds the prompt."""
    return f"{'data' if in_data else ''}prompt{2 if is_unfinished else 1}"


class Session(AbstractContextManager["Session"]):
    """Mistakes raise InputError, and leave the session usable. `solver` overrides the script's."""

    def __init__(
        self,
        options: Mapping[str, str],
        write: Callable[[str], object],
        solver: SolverSpec | None = None,
    ) -> None:
        try:
            self.model = Model(options, write, environment())
        except ScriptError as error:
            raise InputError(str(error)) from None
        self._solver = SolveCommand(self.model, solver)
        self.interpreter = Interpreter(self.model, self._solver.solve)

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._solver.solvers.close()
        self.model.files.close()
        self.model.files.log_to("")

    def run_file(self, path: PathLike) -> int:
        """Run a script; return the status of its `exit`, or 0."""
        try:
            self.interpreter.run(self.interpreter.open(path))
        except Quit as stop:
            return stop.status
        return 0
