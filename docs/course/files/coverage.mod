# Build the cheapest stations that reach every point of a grid.

set J;           # sites
set K;           # devices
set Ic dimen 2;  # coverage points, each given by its two coordinates

param east{J};
param north{J};
param rent{J};
param price{K};
param radius{K};
param d{(u, v) in Ic, j in J} = sqrt((u - east[j])^2 + (v - north[j])^2);

var z{J, K} binary;

minimize Cost: sum{j in J, k in K} (rent[j] + price[k]) * z[j, k];

subject to Coverage{(u, v) in Ic}:
    sum{j in J, k in K: d[u, v, j] <= radius[k]} z[j, k] >= 1;
subject to OneDevice{j in J}: sum{k in K} z[j, k] <= 1;
