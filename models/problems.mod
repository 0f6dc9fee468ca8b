# The thesis's problems under their names. Raco (2014), Sections 5.2 to 5.5.
# The scripts read this file after the other models and their own declarations.

# A problem holds only what it lists. So that a row that you add to emca.mod is not left out,
# (2)-(13) are listed by number: whole_model.run collects all that the model has.
set MODEL_VARS default {};
set MODEL_ROWS default {};
set POINT_ROWS default {};      # those of (2) and (3)

# (2) again, for EMCA_Restricted. An edited model may lack Coverage, so no problem can name it.
subject to AreaCoverage{i in Ic, t in T}:
    sum{(j, k, l) in COVER[i]} y[j, k, l, t] >= 1;
drop AreaCoverage;

# The problems share their options with Initial, the problem that AMPL starts in.
problem EMCA_Concentrated environ Initial:
    Cost, {n in MODEL_VARS} _var[n], {n in MODEL_ROWS} _con[n];

# EMCA_Concentrated as the local search solves it, with (16) and (17): Section 6.2.3
problem EMCA_Neighbour environ Initial:
    Cost, {n in MODEL_VARS} _var[n], {n in MODEL_ROWS} _con[n],
    DevicesLeaving, DevicesEntering;

problem EMCA_VLSN environ Initial:
    Cost, {n in MODEL_VARS} _var[n], {n in MODEL_ROWS} _con[n],
    SitesLeaving, SitesEntering, DevicesLeaving, DevicesEntering;

# (18) takes the place of the objective.
problem EMCA_VLSN_FI environ Initial:
    {n in MODEL_VARS} _var[n], {n in MODEL_ROWS} _con[n],
    SitesLeaving, SitesEntering, DevicesLeaving, DevicesEntering, Improvement;

problem EMCA_FEASIBILITY environ Initial:
    Served, {n in MODEL_VARS} _var[n], {n in MODEL_ROWS} _con[n],
    AtMostOneServer, SitesLeaving, SitesEntering;
drop Assignment;

# (2) and (3) for the points of one sub-area alone
problem EMCA_Restricted environ Initial:
    Cost, {n in MODEL_VARS} _var[n], {n in MODEL_ROWS diff POINT_ROWS} _con[n],
    {i in CTP_Area, t in T: 'Coverage' in _CONS} AreaCoverage[i, t],
    {i in TTP_Area, t in T} Assignment[i, t];

# By this suffix, solve.run tells which problem is the current one.
suffix problem_number LOCAL;
set PROBLEM_NAMES ordered = {'EMCA', 'EMCA_Concentrated', 'EMCA_Neighbour', 'EMCA_VLSN',
    'EMCA_VLSN_FI', 'EMCA_FEASIBILITY', 'EMCA_Restricted'};
let EMCA_Concentrated.problem_number := 1;
let EMCA_Neighbour.problem_number := 2;
let EMCA_VLSN.problem_number := 3;
let EMCA_VLSN_FI.problem_number := 4;
let EMCA_FEASIBILITY.problem_number := 5;
let EMCA_Restricted.problem_number := 6;
