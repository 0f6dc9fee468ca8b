# Share the traffic of some districts among the stations, for the least power.

set STATIONS;
set DISTRICTS;

param room{STATIONS} >= 0;              # Mb/s that a station can carry
param demand{DISTRICTS} >= 0;           # Mb/s that a district asks for
param watts{STATIONS, DISTRICTS} >= 0;  # W for each Mb/s

var send{STATIONS, DISTRICTS} >= 0;     # Mb/s

minimize Power: sum{j in STATIONS, i in DISTRICTS} watts[j, i] * send[j, i];

subject to Demand{i in DISTRICTS}: sum{j in STATIONS} send[j, i] = demand[i];
subject to Room{j in STATIONS}: sum{i in DISTRICTS} send[j, i] <= room[j];
