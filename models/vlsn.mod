# The neighbourhood of a current solution. Raco (2014), Section 5.5, equations (14)-(18).
# Read after emca.mod and concentrated.mod.
#
#   EMCA_VLSN          drop Improvement
#   EMCA_VLSN_FI       drop Cost
#   local search       drop Improvement, SitesLeaving and SitesEntering, and fix w

param w_now{J} binary default 0;            # w' in the thesis
param z_now{J, K} binary default 0;         # z'
param N_out >= 0 default 1;                 # N'
param N_in >= 0 default 1;                  # N
param M_out >= 0 default card(J);           # M
param M_in >= 0 default card(J);            # M'
param best_cost default 0;
param theta > 0 default 0.1;

# (14)
subject to SitesLeaving:
    sum{j in J: w_now[j] = 1} (1 - w[j]) <= N_out;

# (15)
subject to SitesEntering:
    sum{j in J: w_now[j] = 0} w[j] <= N_in;

# (16)
subject to DevicesLeaving:
    sum{j in J, k in K: z_now[j, k] = 1} (1 - z[j, k]) <= M_out;

# (17)
subject to DevicesEntering:
    sum{j in J, k in K: z_now[j, k] = 0} z[j, k] <= M_in;

# (18)
subject to Improvement:
    sum{j in J, k in K} gamma[j, k] * z[j, k]
    + beta * phi * sum{j in J, k in K, l in L, t in T} epsilon[k, l] * delta[t] * y[j, k, l, t]
    <= best_cost - theta;
