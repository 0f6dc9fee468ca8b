# EMCA_FEASIBILITY. Raco (2014), Section 5.5, equations (1.B) and (3.B).
# Read after emca.mod, concentrated.mod and vlsn.mod; then choose the objective Served
# and drop Assignment, DevicesLeaving, DevicesEntering and Improvement.

# (1.B)
maximize Served:
    sum{i in It, (j, k, l) in SERVE[i], t in T} x[i, j, k, l, t];

# (3.B)
subject to AtMostOneServer{i in It, t in T}:
    sum{(j, k, l) in SERVE[i]} x[i, j, k, l, t] <= 1;
