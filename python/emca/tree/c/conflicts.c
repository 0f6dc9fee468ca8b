#include "conflicts.h"

#include <math.h>

enum { SCAN_WIDTH = 8 };

void slot_allocate(slot *s, const instance *inst, arena *from)
{
    int64_t options = inst->sites * inst->devices * inst->levels;
    int64_t entries = inst->entry_starts[inst->traffic_points];
    s->inst = inst;
    ALLOCATE(from, s->pairs, inst->sites);
    ALLOCATE(from, s->first_signal, inst->traffic_points + 1);
    ALLOCATE(from, s->signals, entries);
    ALLOCATE(from, s->state, options);
    ALLOCATE(from, s->running, inst->sites);
    ALLOCATE(from, s->times_covered, inst->coverage_points + SCAN_WIDTH);
    ALLOCATE(from, s->cover, inst->cover_starts[inst->coverage_points]);
    ALLOCATE(from, s->cover_end, inst->coverage_points);
    ALLOCATE(from, s->extra, options);
    ALLOCATE(from, s->server, inst->traffic_points);
    ALLOCATE(from, s->repairs, options + 1);
    ALLOCATE(from, s->is_repair, options);
    ALLOCATE(from, s->group, inst->sites);
    ALLOCATE(from, s->next_point, inst->traffic_points);
    ALLOCATE(from, s->first_point, inst->sites);
    ALLOCATE(from, s->best_signals_end, inst->traffic_points);
    ALLOCATE(from, s->load, inst->sites);
    ALLOCATE(from, s->capacity, inst->sites);
    ALLOCATE(from, s->clients, inst->traffic_points);
    ALLOCATE(from, s->tied_sites, entries);
}

/* Returns whether the option is allowed. */
static bool add_repair(slot *s, int32_t option)
{
    if (s->state[option] == ALLOWED && !s->is_repair[option]) {
        s->is_repair[option] = true;
        s->repairs[s->repair_count++] = option;
    }
    return s->state[option] == ALLOWED;
}

static void clear_repairs(slot *s)
{
    for (int32_t n = 0; n < s->repair_count; n++)
        s->is_repair[s->repairs[n]] = false;
    s->repair_count = 0;
}

/* Count the conflict that has these repairs. */
static void count_repairs(slot *s, const int32_t *repairs, int32_t count, double penalty)
{
    double *extra = s->extra;
    double least = INFINITY;
    for (int32_t n = 0; n < count; n++)
        least = lesser(extra[repairs[n]], least);
    if (count && count < s->fewest_repairs) {
        int32_t cheapest = 0;
        while (cheapest + 1 < count && extra[repairs[cheapest]] != least)
            cheapest++;
        s->fewest_repairs = count;
        s->repair = repairs[cheapest];
    }
    double gain = lesser(penalty, least);
    for (int32_t n = 0; n < count && gain != 0; n++)
        extra[repairs[n]] -= gain;
    s->bound += gain;
    s->counter->done += 10 + 4 * count;
}

/* Count the conflict whose repairs have just been added. */
static void count_conflict(slot *s, double penalty)
{
    count_repairs(s, s->repairs, s->repair_count, penalty);
    clear_repairs(s);
}

/* The first coverage point from `point` on that nothing covers. A 0 follows the last point. */
static int32_t next_uncovered(const int32_t *times_covered, int32_t point)
{
    for (;; point += SCAN_WIDTH) {
        uint32_t uncovered = 0;
        for (int32_t n = 0; n < SCAN_WIDTH; n++)
            uncovered |= times_covered[point + n] ? 0 : 1u << n;
        if (uncovered)
            return point + __builtin_ctz(uncovered);
    }
}

static void examine_coverage(slot *s, double limit)
{
    const instance *inst = s->inst;
    const uint8_t *state = s->state;
    int32_t *restrict repairs = s->repairs;
    for (int32_t point = next_uncovered(s->times_covered, 0);
         point < inst->coverage_points && s->bound < limit;
         point = next_uncovered(s->times_covered, point + 1)) {
        int32_t count = 0;
        for (int64_t n = inst->cover_starts[point], end = s->cover_end[point]; n < end; n++) {
            repairs[count] = s->cover[n];
            count += state[s->cover[n]] == ALLOWED;
        }
        s->counter->done += inst->cover_starts[point + 1] - inst->cover_starts[point];
        count_repairs(s, repairs, count, INFINITY);
    }
    s->counter->done += inst->coverage_points;
}

static int32_t group_of(slot *s, int32_t site)
{
    while (s->group[site] != site)
        site = s->group[site] = s->group[s->group[site]];
    return site;
}

/* Give a point to its strongest station, and join the groups of those that tie with it. */
static void assign_to_strongest(slot *s, int32_t point)
{
    int32_t n = s->first_signal[point];
    int32_t end = s->first_signal[point + 1];
    while (n < end && s->state[s->signals[n].option] != RUNNING)
        n++;
    s->server[point] = n < end ? s->signals[n].site : NONE;
    if (n == end) {
        for (n = s->first_signal[point]; n < end; n++)
            add_repair(s, s->signals[n].option);
        count_conflict(s, s->penalty);
        return;
    }
    int32_t rank = s->signals[n].rank;
    for (n++; n < end && s->signals[n].rank == rank; n++)
        if (s->state[s->signals[n].option] == RUNNING && s->traffic[point] > 0)
            s->group[group_of(s, s->signals[n].site)] = group_of(s, s->server[point]);
    s->best_signals_end[point] = n;
    s->load[s->server[point]] += s->traffic[point];
    s->counter->done += 8 + n - s->first_signal[point];
}

/* The fewest of a group's points that go unserved. Sets their servers. */
static int32_t pack_group(slot *s, int32_t leader, double total_capacity)
{
    int32_t count = 0;
    int32_t *sites = s->tied_sites;
    for (int32_t point = s->first_point[leader]; point != NONE; point = s->next_point[point]) {
        client *own = &s->clients[count++];
        *own = (client){.point = point, .traffic = s->traffic[point], .servers = sites};
        for (int32_t n = s->first_signal[point]; n < s->best_signals_end[point]; n++)
            if (s->state[s->signals[n].option] == RUNNING)
                sites[own->server_count++] = s->signals[n].site;
        sites += own->server_count;
    }
    int32_t max_unserved = s->penalty < INFINITY ? count : 0;
    int32_t unserved =
        pack_clients(s->clients, count, s->capacity, total_capacity, max_unserved, s->counter);
    for (const client *own = s->clients; own < s->clients + count; own++)
        s->server[own->point] = own->chosen < own->server_count ? own->servers[own->chosen] : NONE;
    return unserved;
}

/* A group is relieved only if one of its stations changes, or another matches one of its points. */
static void examine_group(slot *s, int32_t leader)
{
    const instance *inst = s->inst;
    int32_t members = 0;
    double total_capacity = 0;
    for (int32_t n = 0; n < s->station_count; n++)
        if (group_of(s, s->pairs[n] / inst->devices) == leader) {
            members++;
            total_capacity += s->capacity[s->pairs[n] / inst->devices];
        }
    bool is_plain = members == 1 && s->penalty == INFINITY;
    int32_t unserved = is_plain ? 1 : pack_group(s, leader, total_capacity);
    if (!unserved)
        return;
    double captive = 0; /* traffic that no other station could take */
    for (int32_t point = s->first_point[leader]; point != NONE; point = s->next_point[point]) {
        bool can_leave = false;
        for (int32_t n = s->first_signal[point]; n < s->best_signals_end[point]; n++)
            can_leave |= add_repair(s, s->signals[n].option) && s->signals[n].site != leader;
        captive += can_leave ? 0 : s->traffic[point];
        s->counter->done += 2 * (s->best_signals_end[point] - s->first_signal[point]);
    }
    if (is_plain && captive > total_capacity)
        clear_repairs(s);
    for (int32_t n = 0; n < s->station_count; n++)
        for (int32_t l = 0; l < inst->levels && group_of(s, s->pairs[n] / inst->devices) == leader;
             l++)
            add_repair(s, s->pairs[n] * inst->levels + l);
    s->counter->done += 8 * s->station_count;
    count_conflict(s, unserved * s->penalty);
}

static void examine_traffic(slot *s, double limit)
{
    const instance *inst = s->inst;
    for (int32_t n = 0; n < s->station_count; n++) {
        int32_t site = s->pairs[n] / inst->devices;
        s->group[site] = site;
        s->first_point[site] = NONE;
        s->load[site] = 0;
        s->capacity[site] = inst->capacity[s->running[site] % (inst->devices * inst->levels)];
    }
    for (int32_t point = 0; point < inst->traffic_points && s->bound < limit; point++)
        assign_to_strongest(s, point);
    if (s->bound >= limit)
        return;
    for (int32_t point = 0; point < inst->traffic_points; point++)
        if (s->server[point] != NONE && s->traffic[point] > 0) {
            int32_t leader = group_of(s, s->server[point]);
            s->next_point[point] = s->first_point[leader];
            s->first_point[leader] = point;
        }
    /* A group needs a closer look only if giving each point to its first station fails. */
    for (int32_t n = 0; n < s->station_count && s->bound < limit; n++) {
        int32_t site = s->pairs[n] / inst->devices;
        int32_t leader = group_of(s, site);
        if (s->load[site] > s->capacity[site] && s->first_point[leader] != NONE) {
            examine_group(s, leader);
            s->first_point[leader] = NONE;
        }
    }
}

/* Put a station at its cheapest allowed level. Returns false if it has none. */
static bool run_cheapest(slot *s, int32_t pair)
{
    const instance *inst = s->inst;
    const double *energy = s->energy + pair % inst->devices * inst->levels;
    int32_t first = pair * inst->levels;
    int32_t cheapest = NONE;
    for (int32_t l = 0; l < inst->levels; l++)
        if (s->state[first + l] != EXCLUDED) {
            s->state[first + l] = ALLOWED;
            cheapest = cheapest == NONE || energy[l] < energy[cheapest] ? l : cheapest;
        }
    if (cheapest == NONE)
        return false;
    for (int32_t l = 0; l < inst->levels; l++)
        s->extra[first + l] = energy[l] - energy[cheapest];
    s->bound += energy[cheapest];
    int32_t now = first + cheapest;
    int32_t before = s->running[pair / inst->devices];
    s->state[now] = RUNNING;
    s->running[pair / inst->devices] = now;
    if (now == before)
        return true;
    for (int64_t n = inst->covered_starts[now]; n < inst->covered_starts[now + 1]; n++)
        s->times_covered[inst->covered[n]]++;
    if (before != NONE)
        for (int64_t n = inst->covered_starts[before]; n < inst->covered_starts[before + 1]; n++)
            s->times_covered[inst->covered[n]]--;
    s->counter->done += 2 * (inst->covered_starts[now + 1] - inst->covered_starts[now]);
    return true;
}

void conflicts_examine(slot *s, double limit)
{
    s->bound = 0;
    s->repair = NONE;
    s->fewest_repairs = INT32_MAX;
    s->counter->done += 5 * s->station_count * s->inst->levels;
    for (int32_t n = 0; n < s->station_count; n++)
        if (!run_cheapest(s, s->pairs[n])) {
            s->bound = INFINITY;
            return;
        }
    examine_coverage(s, limit);
    if (s->bound < limit)
        examine_traffic(s, limit);
}
