"""What `solve` does in the stand-in: the habits that AMPL and its drivers document.

A failed solve overwrites the variables, presolve answers with codes 99 and 299, an unknown option
is an error, and HiGHS's bound is 0 on a linear program. As their real drivers of March 2024 did,
CBC's takes no fraction in timelim, SCIP's crashes on lp:threads, HiGHS's knows no mipgap and no
seed, and each reads mp_options. The environment steers the rest:

    STAND_IN_REFUSES     keys that the driver does not know
    STAND_IN_WRONG       every variable is 1, whatever the code says
    STAND_IN_NO_VALUES   code 0, a bare banner and no values, as from the ASL build of CBC
    STAND_IN_CODE        every solve ends with this code, and no usable point unless it says so
    STAND_IN_EXIT        the solver exits with this status
    STAND_IN_SIZE_LIMIT  the demo licence's limit on variables
    STAND_IN_OLD         the drivers are the older ones: cplexasl, gurobiasl and xpressasl
    STAND_IN_GENERATION  seconds that generating the model takes
    STAND_IN_LATE        the solver reports having used all its time
    STAND_IN_HANG        the solver never ends, after writing AMPL's process id to this file
    STAND_IN_MESSAGE     with STAND_IN_CODE, the solver's message
    STAND_IN_UNLICENSED  the driver has no licence, and says so by a "code" or by its "exit"
    STAND_IN_LOG         a file that gets each solver's option string
"""

import os
import re
import time
from functools import partial
from pathlib import Path

from emca.errors import InputError

# From each driver's published list of options.
_COMMON = "lim:time timelim timelimit outlev"
_MIP = f"{_COMMON} mip:gap mipgap bestbound"
KEYS = {
    "highs": f"{_COMMON} mip_rel_gap bestbound threads",
    "cbc": f"{_COMMON} seconds ratioGap allowableGap randomCbcSeed cutoff",
    "scip": f"{_MIP} lp:threads randomseedshift",
    "gurobi": f"{_MIP} threads seed cutoff mipfocus",
    "cplex": f"{_MIP} threads seed uppercutoff lowercutoff",
    "xpress": f"{_MIP} threads randomseed cutoff miprelcutoff",
    "copt": f"{_MIP} threads",
    "mosek": f"{_MIP} threads seed",
}
OLD_KEYS = {
    "gurobi": "timelim outlev mipgap bestbound threads seed cutoff",
    "cplex": "time timelimit outlev mipgap threads seed uppercutoff lowercutoff",
    "xpress": "maxtime outlev miprelstop miprelcutoff threads mipabscutoff",
}
LARGEST_SEEDS = {"gurobi": 2_000_000_000, "cplex": 2_100_000_000}


class Abandoned(BaseException):
    """AMPL leaves every loop and file when a solver fails, and does not call that an error."""


class Drivers:
    def __init__(self, send):
        self._send = send
        self.is_generated = False

    def generate(self):
        if not self.is_generated:
            time.sleep(float(os.environ.get("STAND_IN_GENERATION", 0)))
        self.is_generated = True

    def solve(self, session, really_solve):
        self.generate()
        options, named = session.options, session.options["solver"]
        solver = re.sub("(asl|amp|_ampl)$", "", named)
        is_old = "STAND_IN_OLD" in os.environ or solver != named
        text = options.get(f"{solver}_options", "")
        text = text if is_old else f"{options.get('mp_options', '')} {text}".strip()
        if log := os.environ.get("STAND_IN_LOG"):
            with open(log, "a") as file:
                print(solver, text, file=file)
            starts = {
                name: len(session.model.entities[name].stored) for name in session.names("var")
            }
            duals = sum(
                len(row.suffixes.get("dual", ())) for row in session.model.of_kind("constraint")
            )
            Path(f"{log}.starts").write_text(f"{sum(starts.values())} values, {duals} duals")
        free = {name: session.free_members(name) for name in session.names("var")}
        count = sum(map(len, free.values()))
        if count > int(limit := os.environ.get("STAND_IN_SIZE_LIMIT", count)):
            raise InputError(f"Sorry, a demo license for AMPL is limited to {limit} variables\n")
        if path := os.environ.get("STAND_IN_HANG"):
            Path(path).write_text(str(os.getpid()))
            time.sleep(600)

        given = dict(word.partition("=")[::2] for word in text.split())
        keys = (OLD_KEYS if is_old else KEYS).get(solver)
        # To an older driver bestbound is a phrase on its own, and a value after it is another.
        named = {key for key, value in given.items() if value or key != "bestbound"}
        refused = os.environ.get("STAND_IN_REFUSES", "").split()
        if solver == "cbc" and "." in given.get("timelim", ""):
            fraction = given["timelim"].partition(".")[2]
            return self._give_up(session, f'Unknown option or invalid key ".{fraction}"')
        if solver == "scip" and "lp:threads" in given:
            return self._fail(session, 139, "Segmentation fault")
        if "STAND_IN_NO_VALUES" in os.environ:
            session.set_result(0, "CBC 2.10.3", 0)
            return "CBC 2.10.3"
        if keys and (unknown := named - set(keys.split()).difference(refused)):
            refuse = partial(self._fail, session, 1) if is_old else partial(self._give_up, session)
            return refuse(f'Unknown option "{unknown.pop()}"')
        if int(given.get("seed", 0)) > LARGEST_SEEDS.get(solver, 2**31 - 1):
            return self._give_up(session, f'Invalid value "{given["seed"]}" for option "seed"')
        if way := os.environ.get("STAND_IN_UNLICENSED"):
            words = "No valid license was found"
            return self._give_up(session, words) if way == "code" else self._fail(session, 1, words)
        if status := os.environ.get("STAND_IN_EXIT"):
            return self._fail(session, int(status), "the solver has a fault")

        own = {"solver": "scip", "scip_options": "", "mp_options": ""}
        own |= {"relax_integrality": "1"} if solver == "minos" else {}
        before = {name: options.get(name, "") for name in own}
        options.update(own)
        message = really_solve()
        options.update(before)
        if "bestbound" in given:
            session.declare_suffix("bestbound")
            if solver == "highs" and options.get("relax_integrality") == "1":
                for objective in session.model.of_kind("objective"):
                    objective.suffixes["bestbound"] = {(): 0}
        if "STAND_IN_LATE" in os.environ:
            session.model.results["_solve_elapsed_time"] = float(given["seconds"])
        code = int(os.environ.get("STAND_IN_CODE", session.value("solve_result_num")))
        if count == 0:
            code = {0: 99, 200: 299}.get(code, code)
        session.set_result(code, message := os.environ.get("STAND_IN_MESSAGE", message))
        if "STAND_IN_WRONG" in os.environ or (code >= 200 and not 400 <= code < 450):
            for name, members in free.items():
                session.assign(name, dict.fromkeys(members, 1))
        if code == 299:
            self._send("error_presolve", "presolve: a constraint cannot hold\n")
        return message

    def _give_up(self, session, words):
        """Today's drivers exit with 0, and put the cause in solve_message."""
        session.set_result(500, words, 0)
        return words

    def _fail(self, session, status, words):
        self._send("solve_output", f"{words}\nexit value {status}\n")
        session.set_result(-1, "", 256 * status)
        if 256 * status > float(session.options.get("solve_exitcode_max") or 0):
            raise Abandoned
        return ""
