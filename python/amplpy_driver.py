"""The thesis's method on one page, in plain amplpy. Read it beside Raco (2014), Chapter 5.

It runs the greedy, then concentration or the geographic method, and then the local search. Each
subproblem is the one model, with some variables fixed and some rows dropped.
"""

import argparse
import itertools
import json
import math
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import emca

AREA_SIDE = 1000  # metres
OVERLAP = {"geo": 0, "geo-overlap": 500}
THETA = 0.1  # the least saving that counts
# A time limit and a gap of 0, in each solver's words. Any other solver is given no options.
ALIKE = "scip", "glpk", "cpsat", "gurobi", "xpress", "copt", "mosek"
OPTIONS = dict.fromkeys(ALIKE, "timelim={:.2f} mipgap=0")
OPTIONS |= {"highs": "timelim={:.2f} mip_rel_gap=0", "cbc": "seconds={:.2f} ratioGap=0"}
OPTIONS["cplex"] = "timelimit={:.2f} mipgap=0"


class Plan(NamedTuple):
    objective: float
    levels: pd.DataFrame  # site, device, level and slot: where y is 1
    servers: pd.DataFrame  # point, site and slot: where x is 1


def read_plan(ampl: Any, objective: str, y: str, x: str) -> Plan:
    """A plan from three AMPL expressions: its objective, and the sets of the ones of y and x."""
    table = partial(pd.DataFrame, dtype=object)  # so that an id of 1 does not become 1.0
    levels = table(ampl.get_data(y).to_list(), columns=["site", "device", "level", "slot"])
    servers = table(ampl.get_data(x).to_list(), columns=["point", "site", "slot"])
    return Plan(ampl.get_value(objective), levels, servers)


def solve(ampl: Any, until: float) -> Plan | None:
    """The plan that the solver finds for the current problem by the given time, if any."""
    if (seconds := until - time.monotonic()) < 0.01:
        return None
    solver = Path(ampl.option["solver"]).stem
    yours = ampl.option[f"{solver}_options"] or ""
    ampl.option[f"{solver}_options"] = f"{OPTIONS.get(solver, '').format(seconds)} {yours}"
    ampl.solve(verbose="outlev" in yours)
    ampl.option[f"{solver}_options"] = yours
    code = ampl.solve_result_num
    if code < 0 or code >= 500:
        sys.exit(f"{solver} failed: {ampl.get_value('solve_message')}")
    if code >= 400:
        print("the time ran out for this subproblem")
    # 0 to 99 is solved, and 400 to 449 a limit with a plan. An old driver may still send none.
    unserved = "{i in TTP_Area, t in T: Assignment[i, t].body < 0.5}"
    if not (code < 100 or 400 <= code < 450) or ampl.get_value(f"card({unserved})"):
        return None
    y = "{j in J, k in K, l in L, t in T: y[j, k, l, t] > 0.5}"
    x = "setof{i in It, (j, k, l) in SERVE[i], t in T: x[i, j, k, l, t] > 0.5} (i, j, t)"
    return read_plan(ampl, "Cost", y, x)


def allow(ampl: Any, sites: set[Any], required: set[Any]) -> None:
    """Fix w at 0 outside `sites`, and at 1 on `required`. A closed site serves nobody."""
    ampl.set["ALLOWED_SITES"] = list(sites)
    ampl.set["REQUIRED_SITES"] = list(required)
    ampl.eval("unfix w; fix {j in J diff ALLOWED_SITES} w[j] := 0;")
    ampl.eval("fix {j in REQUIRED_SITES} w[j] := 1;")
    closed = "{i in It, (j, k, l) in SERVE[i], t in T: j not in ALLOWED_SITES}"
    ampl.eval(f"unfix x; fix {closed} x[i, j, k, l, t] := 0;")


def greedy(ampl: Any, criteria: list[int]) -> tuple[Plan | None, set[Any]]:
    """Algorithms 2 to 6 and 12, by the scripts: the best plan, and every site that was chosen."""
    chosen: set[Any] = set()
    for criterion in criteria:
        ampl.param["criterion"] = criterion
        ampl.eval("commands algorithm2.run; if complete = 0 then commands algorithm12.run;;")
        chosen |= set(ampl.set["BUILT"].members())
    ampl.eval("commands whole_model.run;")
    if not ampl.get_value("has_best"):
        return None, chosen
    y = "setof{j in BEST, t in T} (j, best_device[j], best_level[j, t], t)"
    x = "setof{i in It, t in T} (i, best_server[i, t], t)"
    return read_plan(ampl, "best_cost", y, x), chosen


def sub_areas(ampl: Any, overlap: float, until: float) -> set[Any]:
    """Algorithm 8, lines 3 to 11: the sites that EMCA_Restricted chooses in any sub-area."""
    places = [ampl.get_data(f"{n}_x", f"{n}_y").to_pandas() for n in ("site", "ctp", "ttp")]
    sites, ctps, ttps = (xy.set_axis(["x", "y"], axis=1) / AREA_SIDE for xy in places)
    first = pd.concat([sites, ctps, ttps]).min().map(math.floor)  # line 3
    last = (pd.concat([sites, ctps, ttps]).max().map(math.ceil) - 1).clip(lower=first)
    chosen: set[Any] = set()
    for cell in itertools.product(*(range(first[a], last[a] + 1) for a in "xy")):
        corner = pd.Series(cell, ["x", "y"])  # line 5; the last squares own the far border
        low = corner - overlap / AREA_SIDE
        high = (corner + 1 + overlap / AREA_SIDE).where(corner < last, math.inf)
        for name, xy in (("CS_Area", sites), ("CTP_Area", ctps), ("TTP_Area", ttps)):  # line 6
            ampl.set[name] = xy.index[(xy.ge(low) & xy.lt(high)).all(axis=1)].tolist()
        ampl.eval("let CTP_Area := CTP_Area inter (union{j in CS_Area} CTPS_NEAR[j]);")
        ampl.eval("let TTP_Area := TTP_Area inter (union{j in CS_Area} TTPS_NEAR[j]);")
        if ampl.get_value("card(CTP_Area) + card(TTP_Area)"):
            allow(ampl, area := set(ampl.set["CS_Area"].members()), set())
            ampl.eval("drop {i in Ic diff CTP_Area, t in T} Coverage[i, t];")
            ampl.eval("drop {i in It diff TTP_Area, t in T} Assignment[i, t];")
            plan = solve(ampl, until)  # line 7
            ampl.eval("restore Coverage; restore Assignment;")
            chosen |= set(plan.levels.site) if plan else area  # line 8
    return chosen


def concentrate(ampl: Any, chosen: set[Any], until: float) -> Plan | None:
    """Algorithm 7, lines 7 to 13: EMCA_Concentrated on the chosen sites."""
    print("concentration set:", *(j for j in ampl.set["SITES"].members() if j in chosen))
    ampl.eval("let TTP_Area := It;")
    allow(ampl, chosen, set())  # line 7
    if plan := solve(ampl, until):  # lines 8 and 9
        return plan
    allow(ampl, set(ampl.set["J"].members()), chosen)  # line 12
    return solve(ampl, until)  # line 13


def local_search(ampl: Any, plan: Plan, until: float) -> Plan:
    """Algorithm 10, with first improvement: the plan at which it ends."""
    price = {None: 0} | ampl.get_data("{j in SITES} min{k in K} gamma[j, k]").to_dict()
    tried: set[tuple[Any, Any]] = set()
    ampl.eval("restore DevicesLeaving; restore DevicesEntering;")  # (16) and (17)
    while True:  # line 4
        stations = dict(zip(plan.levels.site, plan.levels.device, strict=True))
        ampl.eval("let {j in J, k in K} z_now[j, k] := 0;")
        ampl.param["z_now"] = dict.fromkeys(stations.items(), 1)
        ampl.param["M_out"] = ampl.param["M_in"] = max(1, len(stations) // 2)
        # line 5: every removal, swap and addition; the cheap ones first, and the failed ones last
        built = [None, *(j for j in price if j in stations)]
        moves = list(itertools.product(built, [j for j in price if j not in stations]))[1:]
        moves.sort(key=lambda move: (move in tried, price[move[1]] - price[move[0]]))
        for leaving, entering in moves:  # line 6
            if time.monotonic() > until:
                print("the time ran out for the local search")
                return plan
            sites = {*stations, entering} - {leaving, None}
            allow(ampl, sites, sites)  # line 7
            neighbour = solve(ampl, min(until, time.monotonic() + 30))  # line 8
            if neighbour and neighbour.objective <= plan.objective - THETA:  # line 9
                plan = neighbour  # line 10
                print(f"local search: {leaving} out, {entering} in, {plan.objective:.12g}")
                break
            tried.add((leaving, entering))
        else:
            return plan  # lines 11 to 13


def as_json(plan: Plan) -> str:
    """The plan as a solution file, for `emca check` and `emca plot`."""
    levels = plan.levels.astype({"site": str, "device": str, "slot": str})
    stations = [
        {"site": site, "device": device, "levels": dict(rows[["slot", "level"]].values)}
        for (site, device), rows in levels.groupby(["site", "device"], sort=False)
    ]
    slots = plan.servers.astype(str).groupby("slot", sort=False)
    assignment = {slot: dict(rows[["point", "site"]].values) for slot, rows in slots}
    return json.dumps({"format": 1, "stations": stations, "assignment": assignment}, indent=1)


def main() -> None:
    parser = argparse.ArgumentParser(description="The method of Raco (2014), in plain amplpy.")
    parser.add_argument("data", help="the instance, a .dat file")
    parser.add_argument("--builder", choices=["hc", *OVERLAP], default="hc")
    parser.add_argument("--solver", default="highs", help="a name, or the path of an AMPL solver")
    parser.add_argument("--time-limit", type=float, default=60, help="in seconds")
    parser.add_argument("-o", "--output", type=Path, help="a .json file for the plan")
    options = parser.parse_args()
    if options.output and (options.output.suffix != ".json" or not options.output.parent.is_dir()):
        parser.error(f"{options.output} must be a .json file in a folder that exists")
    start = time.monotonic()
    ampl = emca.ampl()  # amplpy.AMPL, on emca's own runner if AMPL is not installed
    ampl.option["solver"] = options.solver
    ampl.option["emca_data"] = options.data
    ampl.option["emca_time_limit"] = options.time_limit
    ampl.eval("commands setup.run;")  # reads models/ and the data
    first, chosen = greedy(ampl, [1, 2, 3, 4] if options.builder == "hc" else [3])
    if options.builder != "hc":
        chosen = sub_areas(ampl, OVERLAP[options.builder], start + options.time_limit / 4)
    built = concentrate(ampl, chosen, start + options.time_limit / 2)
    if not (best := min(filter(None, [first, built]), key=lambda p: p.objective, default=None)):
        sys.exit("no solution was found")
    best = local_search(ampl, best, start + options.time_limit)
    if options.output:
        options.output.write_text(as_json(best), encoding="utf-8")
    print(f"cost = {best.objective:.12g}")


if __name__ == "__main__":
    main()
