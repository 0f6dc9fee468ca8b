# Read after emca.mod and concentrated.mod. Few sites may differ from the current plan.

param w_now{J} binary;
param most_changes integer >= 0 default 2;

subject to Leaving: sum{j in J: w_now[j] = 1} (1 - w[j]) <= most_changes;
subject to Entering: sum{j in J: w_now[j] = 0} w[j] <= most_changes;
