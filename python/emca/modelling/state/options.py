"""AMPL's options: those that act here, and what to say of the others."""

from collections.abc import Callable

from emca.formats.ampl_data import parse_member


def _table(words: str, step: int = 1) -> str:
    return "".join(f"\n{step * n}\t{word}" for n, word in enumerate(words.split())) + "\n"


ACTING = {
    "ampl_include": ".",
    "astatus_table": _table("in drop pre fix sub unused"),
    "auxfiles": "",
    "csvdisplay_header": "1",
    "csvdisplay_precision": "0",
    "csvdisplay_round": "",
    "dataprompt1": "ampl data: ",
    "dataprompt2": "ampl data? ",
    "display_1col": "20",
    "display_eps": "0",
    "display_max_2d_cols": "0",
    "display_precision": "6",
    "display_round": "",
    "display_set_1col": "0",
    "display_transpose": "0",
    "display_width": "79",
    "expand_precision": "6",
    "expand_round": "",
    "gutter_width": "3",
    "let_domain_check": "0",
    "log_file": "",
    "objective_precision": "10",
    "omit_zero_cols": "0",
    "omit_zero_rows": "0",
    "presolve": "10",
    "print_precision": "0",
    "print_round": "",
    "print_separator": " ",
    "prompt1": "ampl: ",
    "prompt2": "ampl? ",
    "randseed": "1",
    "relax_integrality": "0",
    "reset_initial_guesses": "0",
    "send_suffixes": "1",
    "show_stats": "0",
    "solution_precision": "0",
    "solution_round": "",
    "solve_exitcode_max": "0",
    "solve_result_table": _table("solved solved? infeasible unbounded limit failure", 100),
    "solver": "highs",
    "solver_msg": "1",
    "sstatus_table": _table("none bas sup low upp equ btw"),
}
# Options of AMPL that do nothing here -> whether a value asks for what the runner does anyway
_IDLE: dict[str, Callable[[float], bool]] = {
    **dict.fromkeys(
        """abs_boundtol allow_NaN AMPLFUNC ampl_libpath bad_subscripts boundtol_max
        Cautions cmdprompt1 cmdprompt2 cmdtrace compl_warn constraint_drop_tol csvdisplay_restrict
        dual_initial_guesses eexit format_range_errmsg gentimes infeas_clear insertprompt
        integer_markers linelim log_data log_model MD_precision nl_comments nl_permute OPTIONS_IN
        OPTIONS_INOUT OPTIONS_OUT outopt output_precision pl_bigM pl_linearize presolve_assoc
        presolve_epsmax presolve_fixeps presolve_fixepsmax presolve_inteps presolve_intepsmax
        presolve_logfile presolve_warnings project_fixed_vars rel_boundtol send_statuses
        shell_exitcode_max show_boundtol show_presolve_messages show_write_files
        single_step strict_ineq_warn substout table_debug times TMPDIR var_bounds
        version""".split(),  # noqa: SIM905
        lambda number: number == 0,
    ),
    "presolve_eps": lambda number: number <= 1e-6,  # within the solvers' tolerance
}


def as_number(text: str) -> float | None:
    number = parse_member(text.strip()) if text.strip() else ""
    return None if isinstance(number, str) else number


def is_idle(name: str, value: str) -> bool:
    """Return whether AMPL would act on this setting, and the runner does not."""
    number = as_number(value or "0")
    return name in _IDLE and (number is None or not _IDLE[name](number))


def is_known(name: str) -> bool:
    return name in ACTING or name in _IDLE or name.endswith("_options")
