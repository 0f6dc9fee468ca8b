# The sets and parameters of Algorithms 7 to 12, and of the steps that solve and report.
# A name with a prefix is scratch, and belongs to one step.

# The clock. A step that finds the deadline past notes it, and the loops above it then end.
param time_limit > 0 default 60;
param deadline;
param is_last_stage binary default 1;
param stopped_at default -Infinity;
param must_stop = if stopped_at >= deadline then 1 else 0;

# The thesis's limits belong to a one-hour run. A shorter run shrinks them, down to a floor.
param shrink = min(1, time_limit / 3600);
param concentrated_seconds > 0 default if is_last_stage = 1 then 600 else max(20, 600 * shrink);
param area_seconds > 0 default max(5, (if time_limit >= 7200 then 100 else 60) * shrink);
param neighbour_seconds > 0 default max(8, 30 * shrink);
param vlsn_seconds > 0 default max(20, 600 * shrink);

# Algorithms 7 and 8
set G within J default {};    # the concentration set; H in Algorithm 8
param area_side > 0 default 1000;
param overlap >= 0 default 500;
# The sub-areas are squares on multiples of area_side.
param first_column = floor(
    min(min{j in J} site_x[j], min{i in Ic} ctp_x[i], min{i in It} ttp_x[i]) / area_side);
param first_row = floor(
    min(min{j in J} site_y[j], min{i in Ic} ctp_y[i], min{i in It} ttp_y[i]) / area_side);
param last_column = max(first_column,
    ceil(max(max{j in J} site_x[j], max{i in Ic} ctp_x[i], max{i in It} ttp_x[i]) / area_side) - 1);
param last_row = max(first_row,
    ceil(max(max{j in J} site_y[j], max{i in Ic} ctp_y[i], max{i in It} ttp_y[i]) / area_side) - 1);
set CS_Area within J default {};
set CTP_Area within Ic default {};
set TTP_Area within It default {};
set a8_CHOSEN within J default {};
param a8_west;
param a8_east;
param a8_south;
param a8_north;

# Algorithms 10 to 12
param strategy symbolic in {'fi', 'fi2', 'sd'} default 'fi';
param sites_out integer >= 0 default if strategy = 'fi2' then 2 else 1;
param sites_in integer >= 0 default if strategy = 'fi2' then 2 else 1;
param devices_out integer >= 0 default max(1, floor(card(BEST) / 2));
param devices_in integer >= 0 default max(1, floor(card(BEST) / 2));
set S within J default {};    # the current solution's sites, and a neighbour's
set NEIGHBOUR within J default {};
param a10_improved binary;
param a11_improved binary;
param a12_Coverage;

# A move is (site out, site in) by position in SITES, with 0 for none. The next is the one that
# saves most on the sites' cheapest installation, but those that failed before wait until last.
param site_price{n in 0..card(J)} = if n > 0 then min{k in K} gamma[member(n, SITES), k] else 0;
set MOVES within (0..card(J)) cross (0..card(J)) default {};
set TRIED within (0..card(J)) cross (0..card(J)) default {};
set DUE_MOVES = if MOVES within TRIED then MOVES else MOVES diff TRIED;
param least_change = min{(a, b) in DUE_MOVES} (site_price[b] - site_price[a]);
set NEXT_MOVES = {(a, b) in DUE_MOVES: site_price[b] - site_price[a] = least_change};
param leaving integer;
param entering integer;

# One subproblem: what it is, its limit, and how it ended
param subproblem symbolic default 'EMCA';
set ALLOWED_SITES within J default {};      # w is not fixed at 0
set REQUIRED_SITES within J default {};     # w is fixed at 1
param seconds;
param due;                                  # when those seconds end
param found binary default 0;
param proven binary default 0;
param cut_short binary default 0;
param solves integer default 0;
param failures integer default 0;
param stops integer default 0;              # subproblems that a limit cut short
param solving_has_start binary;
param solving_is_open binary;

# screen.run
set screen_PARTS ordered default {};
set screen_DAY within T default {};
set screen_RUNNING within J cross K cross L cross T default {};
set screen_SUSPECTS within J cross K cross L cross T default {};
set screen_DRAWN within It default {};
param screen_turn{It};
param screen_patience;
param screen_bound;
param screen_is_clear binary;
param screen_cut_short binary;
param screen_found binary;
param screen_proven binary;

# call_solver.run
param driver_file symbolic;
param driver_family symbolic;
param driver_option symbolic;
param driver_ours symbolic;
param driver_theirs symbolic;
param driver_clock symbolic;
param driver_gap symbolic;
param driver_is_old_xpress binary;
set driver_KEYS default {};
set driver_REFUSED default {};

# report.run
param json_quoted{J union K union It union T} symbolic;
param json_spelling symbolic;
param json_letter symbolic;
param json_comma symbolic;
