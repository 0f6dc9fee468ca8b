"""`write`: the current problem as the .nl file that a solver would get (AMPL book, A.18.4)."""

from emca.errors import InputError
from emca.formats.ampl_data import subscripted
from emca.modelling.generation.problem import GeneratedProblem
from emca.modelling.nl_file import Extras, column_order, nl_text
from emca.modelling.state.model import Model
from emca.modelling.syntax.tree import ScriptError, unsupported
from emca.saving import write_atomically


def write(model: Model, target: str) -> None:
    """Write the current problem's files.

    `target` is a letter for the format, and then the stub, as in `gdiet`.
    """
    letter = target[:1]
    stub = target[1:]
    if letter not in ("g", "b") or not stub:
        raise unsupported(f"write {target}; it takes g and a name, as in write gstub")
    if letter == "b":
        model.warn("write gives the text form of a .nl file, which solvers read as well")
    wanted = set(model.option("auxfiles"))
    if others := wanted - set("rcRC"):
        model.warn(f"of option auxfiles only r and c act, and not {' '.join(sorted(others))}")
    model.run_checks()
    problem = GeneratedProblem(model, relax=bool(model.problem.suffixes.get("relax")))
    if cause := problem.contradiction():
        raise ScriptError(f"no file is written, since the problem is infeasible: {cause}")
    names: dict[str, list[str]] = {}
    if wanted & set("rR"):
        rows = [subscripted(*name) for name in problem.file_names("constraint", problem.sent_rows)]
        names["row"] = [*rows, problem.goal[0].label(problem.goal[1])] if problem.goal else rows
    if wanted & set("cC"):
        columns = [subscripted(*name) for name in problem.file_names("var", problem.sent_columns)]
        names["col"] = [columns[column] for column in column_order(problem.matrix)]
    longest = max((len(name.encode()) for listed in names.values() for name in listed), default=0)
    texts = {ending: "".join(f"{name}\n" for name in listed) for ending, listed in names.items()}
    texts["nl"] = nl_text(problem.matrix, problem.sent_constant, Extras.of(model, problem), longest)
    try:
        for ending, text in texts.items():
            write_atomically(model.files.folder / f"{stub}.{ending}", text)
    except InputError as error:
        raise ScriptError(str(error)) from None
