# Open the cheapest stations along a road. Each user takes the closest open one.

set USERS;
set STATIONS;

param home{USERS};
param demand{USERS};
param place{STATIONS};
param cost{STATIONS};
param room{STATIONS};
param d{i in USERS, j in STATIONS} = abs(home[i] - place[j]);

var w{STATIONS} binary;
var x{USERS, STATIONS} binary;

minimize Cost: sum{j in STATIONS} cost[j] * w[j];

subject to Served{i in USERS}: sum{j in STATIONS} x[i, j] = 1;
subject to Room{j in STATIONS}:
    sum{i in USERS} demand[i] * x[i, j] <= room[j] * w[j];
subject to Closest{i in USERS, h in STATIONS}:
    sum{j in STATIONS: d[i, j] > d[i, h]} x[i, j] <= 1 - w[h];
