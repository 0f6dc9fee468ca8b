# The sets and parameters of the greedy, Algorithms 2 to 6. AMPL allows no declaration in a loop,
# so they cannot stand in the steps. A name with a prefix is scratch, and belongs to one step.

param criterion integer >= 1, <= 4, default 3;
param asleep = card(L);
param lowest_awake = max(1, asleep - 1);

# Algorithm 3. A pair is a site with a device.
set PAIRS_FOR_CTP{i in Ic} = setof{(j, k, l) in COVER[i]: l = 1} (j, k);
set PAIRS_FOR_TTP{i in It} = setof{(j, k, l) in SERVE[i]: l = 1} (j, k);
set LONE_CTPS = {i in Ic: card(setof{(j, k) in PAIRS_FOR_CTP[i]} j) = 1};
set LONE_TTPS = {i in It: card(setof{(j, k) in PAIRS_FOR_TTP[i]} j) = 1};
set ONLY_CTPS{j in J} = {i in LONE_CTPS: exists{k in K} (j, k) in PAIRS_FOR_CTP[i]};
set ONLY_TTPS{j in J} = {i in LONE_TTPS: exists{k in K} (j, k) in PAIRS_FOR_TTP[i]};
param price_turn{j in J, k in K} = 1 + card({d in K: gamma[j, d] < gamma[j, k]
    or (gamma[j, d] = gamma[j, k] and ord(d, DEVICES) < ord(k, DEVICES))});
set UNCOVERED within Ic default {};
param bestBS symbolic in J;
param bestDev symbolic in K;
set a3_PAIRS within J cross K default {};
set a3_FREE within J cross K default {};
param a3_new{J, K};
param a3_score{J, K};
param a3_least;
param a3_hardest symbolic in Ic;

# Algorithm 4
param cover_level{J} in L;      # y' in the thesis
set a4_X within J default {};
set a4_OTHERS within J cross K cross L default {};
set a4_ALONE within Ic default {};
param a4_most;
param a4_j symbolic in J;

# Algorithm 5 takes slots, and then points, from the busiest down.
param slot_traffic{t in T} = round(sum{i in It} p[i, t], 6);
param slot_turn{t in T} = 1 + card({s in T: slot_traffic[s] > slot_traffic[t]
    or (slot_traffic[s] = slot_traffic[t] and ord(s, SLOTS) < ord(t, SLOTS))});
set TRAFFIC_VALUES{t in T} ordered by reversed Reals = setof{i in It} p[i, t];
set BUSIEST_FIRST{t in T} ordered = setof{v in TRAFFIC_VALUES[t], i in TTPS: p[i, t] = v} i;
param now symbolic in T;        # the slot and the point in hand
param point symbolic in It;
set UNASSIGNED ordered default {};      # C in the thesis
set GIVEN_UP within It default {};
set EXCLUDED within J default {};

# Best_BS of `client` in slot `when`. Where signals tie, the first station with room takes it.
param client symbolic in It;
param when symbolic in T;
set HEARD_NOW = SERVE[client] inter ON_AIR[when];
param best_signal = max{(j, k, l) in HEARD_NOW} q[client, j, k, l];
set STRONGEST = setof{(j, k, l) in HEARD_NOW: q[client, j, k, l] = best_signal} j;
set WITH_ROOM = {j in STRONGEST: p[client, when]
    + sum{i in TTPS_NEAR[j]: served[i, when] = 1 and server[i, when] = j} p[i, when]
    <= capacity[device[j], level[j, when]] + 1e-9};
param first_with_room symbolic = member(min{j in WITH_ROOM} ord(j, SITES), SITES);

# The recovery procedures. A site is close to the point by the best signal that it could give.
set CLOSE = setof{(j, k, l) in SERVE[point]} j;
param closeness{j in CLOSE} = max{(j, k, l) in SERVE[point]} q[point, j, k, l];
param close_turn{j in CLOSE} = 1 + card({h in CLOSE: closeness[h] > closeness[j]
    or (closeness[h] = closeness[j] and ord(h, SITES) < ord(j, SITES))});
param change_turn{j in CLOSE, k in K, l in L} =
    (close_turn[j] * card(K) + price_turn[j, k]) * card(L) - l;
# A change at a site moves only the points that hear it, unless signals tie and the order decides.
param has_ties = if exists{i in It} card(setof{(j, k, l) in SERVE[i]} q[i, j, k, l])
    < card(setof{(j, k, l) in SERVE[i]} (q[i, j, k, l], j)) then 1 else 0;
set MAY_MOVE{j in J} = if has_ties = 1 then It else TTPS_NEAR[j];
param recoveries{1..6} integer default 0;
set recover_BEST_BS within J default {};        # at most one site each
set recover_SECOND_BS within J default {};
set recover_TAKERS within J cross K cross L default {};
set recover_CHANGES{1..6} within J cross K cross L default {};
set recover_SLOTS within T default {};
set recover_CLIENTS within It default {};
param recover_turn;
param recover_fits binary;
param recover_was_built binary;                 # these hold the plan as it was
param recover_device symbolic in K;
param recover_level{T} in L;
param recover_served{It, T} binary;
param recover_server{It, T} symbolic in J;

# Algorithm 6
set a6_X within J default {};
set a6_CLIENTS within It default {};
set a6_TRIAL within J cross K cross L default {};
param a6_width{J};
param a6_most;
param a6_j symbolic in J;
param a6_k symbolic in K;
param a6_l in L;
