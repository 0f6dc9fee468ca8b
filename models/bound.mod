# A relaxation of EMCA, whose optimum is a lower bound. It is not in the thesis.
# It reads the same data as emca.mod, and takes its place under concentrated.mod and vlsn.mod.
#
# The slots in FULL keep every constraint, in a form with a tighter linear relaxation.
# The others only have to reach every point and keep enough capacity awake.

set J;
set K;
set L;
set Ic;
set It;
set T;

param beta >= 0;
param phi >= 0;
param delta{T} >= 0;
param gamma{J, K} >= 0;
param epsilon{K, L} >= 0;
param capacity{K, L} >= 0;
param p{It, T} >= 0;

set COVER{Ic} within J cross K cross L;
set SERVE{It} within J cross K cross L;
param q{i in It, (j, k, l) in SERVE[i]};

param site_x{J};
param site_y{J};
param ctp_x{Ic};
param ctp_y{Ic};
param ttp_x{It};
param ttp_y{It};
param crs symbolic;

param traffic{t in T} := sum{i in It} p[i, t];
set FULL within T default {t in T: traffic[t] = max{s in T} traffic[s]};

var z{J, K} binary;
var y{J, K, L, T} binary;
var x{i in It, (j, k, l) in SERVE[i], t in FULL} binary;
var stations{K} integer >= 0;

minimize Cost:
    sum{j in J, k in K} gamma[j, k] * z[j, k]
    + beta * phi * sum{j in J, k in K, l in L, t in T} epsilon[k, l] * delta[t] * y[j, k, l, t];

subject to OneLevel{j in J, k in K, t in T}:
    sum{l in L} y[j, k, l, t] = z[j, k];

subject to OneDevice{j in J}:
    sum{k in K} z[j, k] <= 1;

# Branching on these counts closes most of the gap that capacity leaves.
subject to Count{k in K}:
    sum{j in J} z[j, k] = stations[k];

subject to CapacityBuilt:
    sum{k in K} (max{l in L} capacity[k, l]) * stations[k] >= max{t in T} traffic[t];

subject to Coverage{i in Ic, t in T}:
    sum{(j, k, l) in COVER[i]} y[j, k, l, t] >= 1;

subject to Reached{i in It, t in T diff FULL}:
    sum{(j, k, l) in SERVE[i]} y[j, k, l, t] >= 1;

subject to CapacityAwake{t in T}:
    sum{j in J, k in K, l in L} capacity[k, l] * y[j, k, l, t] >= traffic[t];

subject to Assignment{i in It, t in FULL}:
    sum{(j, k, l) in SERVE[i]} x[i, j, k, l, t] = 1;

# (5) for all of a site's options at once: they exclude each other.
subject to ClosestAssignment{i in It, (h, k1, l1) in SERVE[i], t in FULL}:
    sum{(h, k, l) in SERVE[i]: q[i, h, k, l] >= q[i, h, k1, l1]} y[h, k, l, t]
    + sum{(j, k, l) in SERVE[i]: q[i, j, k, l] < q[i, h, k1, l1]} x[i, j, k, l, t] <= 1;

subject to Capacity{j in J, k in K, l in L, t in FULL}:
    sum{i in It: (j, k, l) in SERVE[i]} p[i, t] * x[i, j, k, l, t]
    <= capacity[k, l] * y[j, k, l, t];

subject to ServerIsOn{i in It, (j, k, l) in SERVE[i], t in FULL}:
    x[i, j, k, l, t] <= y[j, k, l, t];
