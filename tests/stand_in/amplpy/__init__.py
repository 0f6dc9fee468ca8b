"""A stand-in for amplpy that executes what it is sent on the built-in runner. It is not AMPL.

It has the habits that amplpy documents: warnings raise, solve() does not, a failed solve
overwrites the variables, and presolve answers with codes 99 and 299. The environment steers it:

    STAND_IN_CODE        every solve ends with this code and no usable point
    STAND_IN_SIZE_LIMIT  the demo licence's limit on variables and constraints
    STAND_IN_LOG         a file that gets each solver's option string
"""

import os
from types import SimpleNamespace

from emca.errors import InputError
from emca.formats.files import read_text
from emca.script import declarations, expressions
from emca.script.interpreter import Interpreter
from emca.script.syntax import ScriptError, Source

# From each driver's published list of options; any other key is an error, as it is in AMPL.
_COMMON = {"lim:time", "outlev"}
_KEYS = {
    "highs": {"mip:gap", "threads", "seed", "bestbound"},
    "cbc": {"ratioGap", "randomCbcSeed", "cutoff"},
    "scip": {"mip:gap", "lp:threads", "randomseedshift", "bestbound"},
    "gurobi": {"mip:gap", "threads", "seed", "cutoff", "bestbound", "mipfocus"},
    "cplex": {"mip:gap", "threads", "seed", "uppercutoff", "lowercutoff", "bestbound"},
    "xpress": {"mip:gap", "threads", "randomseed", "cutoff", "bestbound"},
    "copt": {"mip:gap", "threads", "bestbound"},
    "mosek": {"mip:gap", "threads", "seed", "bestbound"},
}


class AMPLException(Exception):
    def __init__(self, source_name, line_number, offset, message):
        super().__init__(message)
        self.source_name, self.line_number, self.message = source_name, line_number, message

    def get_source_name(self):
        return self.source_name

    def get_line_number(self):
        return self.line_number

    def get_message(self):
        return self.message


class ErrorHandler:
    def error(self, exception):
        raise exception

    def warning(self, exception):
        raise exception


class OutputHandler:
    def output(self, kind, msg):
        print(msg, end="")


class AMPL:
    def __init__(self, environment=None):
        self._errors, self._output = ErrorHandler(), OutputHandler()
        self._runner = Interpreter(
            {"solver": "minos"}, lambda text: self._output.output(None, text)
        )
        self._really_solve, self._runner.solver.solve = self._runner.solver.solve, self._solve

    def set_error_handler(self, error_handler):
        self._errors = error_handler

    def set_output_handler(self, output_handler):
        self._output = output_handler

    def reset(self):
        self.eval("reset;")

    def read(self, filename):
        self._guarded(lambda: self._runner.run_file(filename))

    def read_data(self, filename):
        self._guarded(
            lambda: declarations.load_data(read_text(filename), filename, self._runner.scope)
        )

    def eval(self, statements):
        self._guarded(lambda: self._runner.run(Source("-", statements)))

    def set_option(self, name, value):
        if type(value) not in (bool, int, float, str):
            raise TypeError(f"unexpected type {type(value)}")
        self._runner.options[name] = str(value)

    def get_option(self, name):
        value = self._runner.options.get(name)
        return int(value) if value and value.isdigit() else value

    def solve(self, problem="", solver="", verbose=True, return_output=False, **kwargs):
        said, shown = [], self._output
        self._output = SimpleNamespace(output=lambda _, text: said.append(text))
        try:
            self.eval("solve;")
        except AMPLException as error:
            said.append(str(error))
        self._output = shown
        return "".join(said) if return_output else None

    def get_value(self, scalar_expression):
        (statement,) = Source("-", f"print {scalar_expression};").statements()
        try:
            value = expressions.value(statement.children[1].children[0], self._runner.scope)({})
        except ScriptError as error:
            raise TypeError(str(error)) from None
        return int(value) if isinstance(value, float) and value.is_integer() else value

    def get_data(self, *statements):
        entity = self._runner.scope.entities[statements[0]]
        rows = [(*key, entity.get(key)) if key else entity.get(key) for key in entity.domain]
        return SimpleNamespace(to_list=lambda: rows)

    def get_objective(self, name):
        sense = self._runner.scope.entities[name].node.children[0]
        return SimpleNamespace(minimization=lambda: sense == "minimize")

    def get_objectives(self):
        return self._entities("objective")

    def get_variables(self):
        return self._entities("var")

    def get_constraints(self):
        return self._entities("constraint")

    def _entities(self, kind):
        return [(name, e) for name, e in self._runner.scope.entities.items() if e.kind == kind]

    def _guarded(self, action):
        try:
            action()
        except InputError as error:
            self._errors.error(AMPLException(error.source, error.line or -1, 0, error.cause))

    def _solve(self):
        options, results = self._runner.options, self._runner.solver.results
        solver, variables = options["solver"], [entity for _, entity in self.get_variables()]
        text = options.get(f"{solver}_options", "")
        if log := os.environ.get("STAND_IN_LOG"):
            with open(log, "a") as file:
                print(solver, text, file=file)
        given = dict(word.split("=") for word in text.split())
        if solver in _KEYS and (unknown := given.keys() - _KEYS[solver] - _COMMON):
            results.update(solve_result_num=-1, solve_message=f"Unknown option {unknown}")
            return results["solve_message"]
        free = sum(len(entity.domain) - len(entity.withheld_keys()) for entity in variables)
        if free > int(limit := os.environ.get("STAND_IN_SIZE_LIMIT", free)):
            raise ScriptError(f"Sorry, a demo license for AMPL is limited to {limit} variables")

        own = {"solver": "scip", "scip_options": f"lim:time={given.get('lim:time', 1000)}"}
        before = {name: options.get(name, "") for name in own}
        options.update(own)
        message = self._really_solve()
        options.update(before)
        if "bestbound" in given:
            self._runner.scope.suffixes.add("bestbound")
        code = int(os.environ.get("STAND_IN_CODE", results["solve_result_num"]))
        if free == 0:
            code = {0: 99, 200: 299}.get(code, code)
        results["solve_result_num"] = code
        if code >= 200 and not 400 <= code < 450:
            for entity in variables:
                entity.load(dict.fromkeys(entity.domain.keys() - set(entity.withheld_keys()), 1))
        if code == 299:
            self._errors.warning(AMPLException("-", -1, 0, "presolve: a constraint cannot hold"))
        return message
