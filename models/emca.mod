# EMCA: Energy-aware cellular network Management with Closest Assignment.
# Raco (2014), Section 4.2, equations (1)-(11).
#
# EMCA_Restricted (Section 5.3) is this same model on a sub-area: J, Ic and It
# then hold only CS_Area, CTP_Area and TTP_Area.
#
# Both AMPL and GLPK's MathProg read this file; keep to what they share.

# Sets (Table 4.1)
set J;      # candidate sites
set K;      # devices
set L;      # power levels, from 1 (full power) to card(L) (sleep)
set Ic;     # coverage test points
set It;     # traffic test points
set T;      # time slots

# Parameters (Table 4.2)
param beta >= 0;                # weight of OPEX against CAPEX
param phi >= 0;                 # lifetime cost of one Wh a day
param delta{T} >= 0;            # hours in a slot
param gamma{J, K} >= 0;         # installation cost
param epsilon{K, L} >= 0;       # power drawn, W
param capacity{K, L} >= 0;      # the thesis's capital gamma, Mb/s
param p{It, T} >= 0;            # traffic, Mb/s

# The 0/1 matrices m and a, as the sets of their ones
set COVER{Ic} within J cross K cross L;
set SERVE{It} within J cross K cross L;
param q{i in It, (j, k, l) in SERVE[i]};        # received signal, dBm

# Optional positions in metres, for maps and the geographic methods
param site_x{J};
param site_y{J};
param ctp_x{Ic};
param ctp_y{Ic};
param ttp_x{It};
param ttp_y{It};
param crs symbolic;             # the map projection that they are in

# (9) site j gets device k
var z{J, K} binary;

# (10) point i is served by site j, with device k at level l, in slot t
var x{i in It, (j, k, l) in SERVE[i], t in T} binary;

# (11) device k at site j runs at level l in slot t
var y{J, K, L, T} binary;

# (1) CAPEX plus OPEX
minimize Cost:
    sum{j in J, k in K} gamma[j, k] * z[j, k]
    + beta * phi * sum{j in J, k in K, l in L, t in T} epsilon[k, l] * delta[t] * y[j, k, l, t];

# (2)
subject to Coverage{i in Ic, t in T}:
    sum{(j, k, l) in COVER[i]} y[j, k, l, t] >= 1;

# (3)
subject to Assignment{i in It, t in T}:
    sum{(j, k, l) in SERVE[i]} x[i, j, k, l, t] = 1;

# (4) j is already bound, so (j, k, l) runs over that site's part of SERVE[i]
subject to Capacity{j in J, t in T}:
    sum{i in It, (j, k, l) in SERVE[i]} p[i, t] * x[i, j, k, l, t]
    <= sum{k in K, l in L} capacity[k, l] * y[j, k, l, t];

# (5) a station that is on rules out every strictly weaker signal
subject to ClosestAssignment{i in It, (h, k1, l1) in SERVE[i], t in T}:
    sum{(j, k, l) in SERVE[i]: q[i, j, k, l] < q[i, h, k1, l1]} x[i, j, k, l, t]
    <= 1 - y[h, k1, l1, t];

# (6)
subject to OneLevel{j in J, k in K, t in T}:
    sum{l in L} y[j, k, l, t] = z[j, k];

# (7)
subject to OneDevice{j in J}:
    sum{k in K} z[j, k] <= 1;

# (8)
subject to ServerIsOn{i in It, (j, k, l) in SERVE[i], t in T}:
    x[i, j, k, l, t] <= y[j, k, l, t];
