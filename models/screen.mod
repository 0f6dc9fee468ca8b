# The smaller model that scripts/steps/screen.run solves in place of a subproblem. It is not in the
# thesis. Its rows are those of bound.mod and overloads.mod, on sets that the script can change.
#
# The slots in FULL_SLOTS keep (3) to (5) and (8), in a form with a tighter linear relaxation.
# The other slots in DAY_PARTS have no x. With every slot in FULL_SLOTS, it has the plans of EMCA.

# It has (14) to (17) where the subproblem does. What is declared below joins it, and no other.
param limits_sites = if subproblem in {'EMCA_VLSN', 'EMCA_VLSN_FI', 'EMCA_FEASIBILITY'} then 1;
param limits_devices = if subproblem in {'EMCA_VLSN', 'EMCA_VLSN_FI', 'EMCA_Neighbour'} then 1;
problem EMCA_Screen environ Initial: x, y, z, w, SiteInUse,
    {n in 1..limits_sites} SitesLeaving, {n in 1..limits_sites} SitesEntering,
    {n in 1..limits_devices} DevicesLeaving, {n in 1..limits_devices} DevicesEntering;

set OPEN_SITES within J default {};
set OPEN_PAIRS within J cross K default {};     # the stations that may be built on them
set TO_COVER within Ic default {};
set TO_SERVE within It default {};
set DAY_PARTS within T default {};
set FULL_SLOTS within T default {};
param cost_limit default Infinity;

# Covering these points covers the others too.
set KEY_CTPS = {i in Ic: forall{c in union{(j, k, l) in COVER[i]} REACH[j, k, l]}
    (COVER[c] not within COVER[i]
        or (card(COVER[c]) = card(COVER[i]) and ord(c, CTPS) >= ord(i, CTPS)))};

set OPEN_OPTIONS = OPEN_PAIRS cross L;
set OPEN_COVER{i in TO_COVER} = COVER[i] inter OPEN_OPTIONS;
set OPEN_SERVE{i in TO_SERVE} = SERVE[i] inter OPEN_OPTIONS;

# The quietest slot also stands for those that are not in DAY_PARTS, at their least traffic.
param slot_demand{t in T} = sum{i in TO_SERVE} p[i, t];
param peak_slot symbolic = first({t in SLOTS: slot_demand[t] = max{s in T} slot_demand[s]});
param quiet_slot symbolic = last({t in SLOTS: slot_demand[t] = min{s in T} slot_demand[s]});
set MERGED{t in T} = {s in T: s = t or (t = quiet_slot and s not in DAY_PARTS)};
param part_hours{t in T} = sum{s in MERGED[t]} delta[s];
param part_traffic{i in It, t in T} = min{s in MERGED[t]} p[i, s];

var DeviceCount{K} integer >= 0;

minimize ScreenCost:
    sum{(j, k) in OPEN_PAIRS} (gamma[j, k] * z[j, k]
    + beta * phi * sum{l in L, t in DAY_PARTS} epsilon[k, l] * part_hours[t] * y[j, k, l, t]);

subject to ScreenLimit:
    sum{(j, k) in OPEN_PAIRS} (gamma[j, k] * z[j, k]
    + beta * phi * sum{l in L, t in DAY_PARTS} epsilon[k, l] * part_hours[t] * y[j, k, l, t])
    <= cost_limit;

subject to ScreenLevel{(j, k) in OPEN_PAIRS, t in DAY_PARTS}:
    sum{l in L} y[j, k, l, t] = z[j, k];

subject to ScreenCount{k in K}:
    sum{j in J} z[j, k] = DeviceCount[k];

subject to ScreenBuilt:
    sum{k in K} (max{l in L} capacity[k, l]) * DeviceCount[k] >= slot_demand[peak_slot];

subject to ScreenAwake{t in DAY_PARTS}:
    sum{(j, k, l) in OPEN_OPTIONS} capacity[k, l] * y[j, k, l, t] >= slot_demand[t];

subject to ScreenCoverage{i in TO_COVER, t in DAY_PARTS}:
    sum{(j, k, l) in OPEN_COVER[i]} y[j, k, l, t] >= 1;

subject to ScreenReach{i in TO_SERVE, t in DAY_PARTS diff FULL_SLOTS}:
    sum{(j, k, l) in OPEN_SERVE[i]} y[j, k, l, t] >= 1;

subject to ScreenAssignment{i in TO_SERVE, t in FULL_SLOTS}:
    sum{(j, k, l) in OPEN_SERVE[i]} x[i, j, k, l, t] = 1;

subject to ScreenClosest{t in FULL_SLOTS, i in TO_SERVE, (h, k1, l1) in OPEN_SERVE[i]}:
    sum{(h, k, l) in OPEN_SERVE[i]: q[i, h, k, l] >= q[i, h, k1, l1]} y[h, k, l, t]
    + sum{(j, k, l) in OPEN_SERVE[i]: q[i, j, k, l] < q[i, h, k1, l1]} x[i, j, k, l, t] <= 1;

subject to ScreenCapacity{t in FULL_SLOTS, (j, k, l) in OPEN_OPTIONS}:
    sum{i in TTPS_NEAR[j] inter TO_SERVE: (j, k, l) in SERVE[i]} p[i, t] * x[i, j, k, l, t]
    <= capacity[k, l] * y[j, k, l, t];

subject to ScreenServer{t in FULL_SLOTS, i in TO_SERVE, (j, k, l) in OPEN_SERVE[i]}:
    x[i, j, k, l, t] <= y[j, k, l, t];

# An overload is a set of points whose traffic is more than a station carries. By (3) to (5), the
# station can run only if a rival, another site with as strong a signal, takes one of them.
set RIVALS{i in It, (j, k, l) in SERVE[i]} =
    {(h, d, m) in SERVE[i]: h in OPEN_SITES and h <> j and q[i, h, d, m] >= q[i, j, k, l]};
param overloads integer default 0;
set OVERLOAD_POINTS{1..overloads} within It;
set OVERLOAD_OPTIONS{1..overloads} within J cross K cross L;    # of one site
set OVERLOAD_RIVALS{1..overloads} within J cross K cross L;
set TOO_SMALL{n in 1..overloads, t in DAY_PARTS} = {(j, k, l) in OVERLOAD_OPTIONS[n]:
    capacity[k, l] + 1e-6 < sum{i in OVERLOAD_POINTS[n]} part_traffic[i, t]};

subject to ScreenRelief{n in 1..overloads, t in DAY_PARTS diff FULL_SLOTS:
        card(TOO_SMALL[n, t]) > 0}:
    sum{(j, k, l) in TOO_SMALL[n, t]} y[j, k, l, t]
    <= sum{(j, k, l) in OVERLOAD_RIVALS[n]} y[j, k, l, t];

# A choice of devices whose best day is known is not made again.
param choices integer default 0;
set PAST_CHOICE{1..choices} within J cross K;

subject to ScreenOtherChoice{n in 1..choices}:
    sum{(j, k) in OPEN_PAIRS} (if (j, k) in PAST_CHOICE[n] then 1 else -1) * z[j, k]
    <= card(PAST_CHOICE[n]) - 1;

# The overloads serve well where the sites are few, or where most of them reach most points.
param is_dense = if sum{j in J} card(TTPS_NEAR[j]) > card(J) * card(It) / 2 then 1 else 0;
param needs_x = if subproblem = 'EMCA_Concentrated' and is_dense = 0 or choices >= 40 then 1 else 0;
