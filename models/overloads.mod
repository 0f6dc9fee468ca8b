# Cuts that stand in for the assignment x, read after bound.mod. They are not in the thesis.
#
# Take some traffic points whose traffic is more than a station can carry. By (3) and (5), the
# station gets them all unless another site gives one of them as strong a signal. So by (4) it can
# run only if such an option runs too. By (6) and (7), a site's own options exclude each other.

set CUTS;
param cut_slot{CUTS} symbolic in T;
set OVERLOADED{CUTS} within J cross K cross L;  # options of one site that the points overload
set RELIEVING{CUTS} within J cross K cross L;   # those of other sites that could take a point

subject to Relief{c in CUTS}:
    sum{(j, k, l) in OVERLOADED[c]} y[j, k, l, cut_slot[c]]
    <= sum{(j, k, l) in RELIEVING[c]} y[j, k, l, cut_slot[c]];
