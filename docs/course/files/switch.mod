# Read after traffic.mod. A station that is on draws some power whatever it carries.

param idle default 150;  # W

var on{STATIONS} binary;

minimize Total:
    sum{j in STATIONS} (idle * on[j] + sum{i in DISTRICTS} watts[j, i] * send[j, i]);
