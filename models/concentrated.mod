# EMCA_Concentrated. Raco (2014), Section 5.2, equations (12)-(13).
# Read after emca.mod. The heuristics choose sites by fixing w.

# (13) site j has a station
var w{J} binary;

# (12)
subject to SiteInUse{j in J}:
    w[j] = sum{k in K} z[j, k];
