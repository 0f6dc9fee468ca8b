#include "conflicts.h"

#include <math.h>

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

static int64_t conflict_work(int32_t repairs)
{
    return 10 + 4 * repairs;
}

/* Most conflicts neither add to the bound nor have the fewest repairs, so theirs are not listed. */
static bool changes_nothing(const slot *s, uint64_t weight)
{
    return weight >= FREE_WEIGHT && (int32_t)(weight % FREE_WEIGHT) >= s->fewest_repairs;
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
    for (int32_t n = 0; n < count && gain != 0; n++) {
        extra[repairs[n]] -= gain;
        s->weight[repairs[n]] = allowed_weight(extra[repairs[n]]);
    }
    s->bound += gain;
}

/* Count the conflict whose repairs have just been added. */
static void count_conflict(slot *s, double penalty)
{
    count_repairs(s, s->repairs, s->repair_count, penalty);
    s->counter->done += conflict_work(s->repair_count);
    clear_repairs(s);
}

/* Returns the work done. */
static int64_t examine_uncovered(slot *s, int32_t point)
{
    const instance *inst = s->inst;
    const int32_t *row = s->cover + row_start(inst, point), *end = s->cover + s->cover_end[point];
    uint64_t weight = 0;
    for (const int32_t *block = row; block < end; block += ROW_BLOCK)
        for (int32_t n = 0; n < ROW_BLOCK; n++)
            weight += s->weight[block[n]];
    if (!changes_nothing(s, weight)) {
        int32_t count = 0;
        for (; row < end; row++) {
            s->repairs[count] = *row;
            count += s->weight[*row] & 1;
        }
        count_repairs(s, s->repairs, count, INFINITY);
    }
    return inst->cover_starts[point + 1] - inst->cover_starts[point] +
           conflict_work((int32_t)(weight % FREE_WEIGHT));
}

static void examine_coverage(slot *s, double limit)
{
    int64_t work = s->inst->coverage_points;
    for (int32_t word = 0, words = point_words(s->inst); word < words; word++)
        for (uint64_t left = s->uncovered[word]; left && s->bound < limit; left &= left - 1)
            work += examine_uncovered(s, word * WORD_BITS + __builtin_ctzll(left));
    s->counter->done += work;
}

static int32_t group_of(slot *s, int32_t site)
{
    while (s->group[site] != site)
        site = s->group[site] = s->group[s->group[site]];
    return site;
}

static void find_strongest(slot *s, int32_t point)
{
    int32_t n = s->first_signal[point];
    int32_t end = s->first_signal[point + 1];
    while (n < end && s->state[s->signals[n].option] != RUNNING)
        n++;
    s->strongest[point] = n < end ? n : NONE;
    while (n < end && s->signals[n].rank == s->signals[s->strongest[point]].rank)
        n++;
    s->best_signals_end[point] = n;
}

/* Returns the work done. */
static int64_t examine_unserved(slot *s, int32_t point)
{
    int32_t count = 0;
    uint64_t weight = 0;
    for (int32_t n = s->first_signal[point], end = s->first_signal[point + 1]; n < end; n++) {
        int32_t option = s->signals[n].option;
        s->repairs[count] = option;
        count += s->weight[option] & 1;
        weight += s->weight[option];
    }
    if (!changes_nothing(s, weight))
        count_repairs(s, s->repairs, count, s->penalty);
    return conflict_work(count);
}

/* Give a point to its strongest station, and join the groups of those that tie with it.
 * Returns the work done. */
static int64_t assign_to_strongest(slot *s, int32_t point)
{
    if (s->strongest[point] == UNKNOWN)
        find_strongest(s, point);
    int32_t n = s->strongest[point];
    int32_t end = s->best_signals_end[point];
    int32_t server = s->server[point] = n == NONE ? NONE : s->signals[n].site;
    if (server == NONE)
        return examine_unserved(s, point);
    while (++n < end)
        if (s->state[s->signals[n].option] == RUNNING && s->traffic[point] > 0)
            s->group[group_of(s, s->signals[n].site)] = group_of(s, server);
    s->load[server] += s->traffic[point];
    return 8 + end - s->first_signal[point];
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
        if (group_of(s, s->stations[n].site) == leader) {
            s->members[members++] = n;
            total_capacity += s->capacity[s->stations[n].site];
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
    for (int32_t n = 0; n < members; n++)
        for (int32_t l = 0; l < inst->levels; l++)
            add_repair(s, s->stations[s->members[n]].first_option + l);
    s->counter->done += 8 * s->station_count;
    count_conflict(s, unserved * s->penalty);
}

static void examine_traffic(slot *s, double limit)
{
    const instance *inst = s->inst;
    for (int32_t n = 0; n < s->station_count; n++) {
        int32_t site = s->stations[n].site;
        s->group[site] = site;
        s->first_point[site] = NONE;
        s->load[site] = 0;
    }
    int64_t work = 0;
    for (int32_t point = 0; point < inst->traffic_points && s->bound < limit; point++)
        work += assign_to_strongest(s, point);
    s->counter->done += work;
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
        int32_t site = s->stations[n].site;
        int32_t leader = group_of(s, site);
        if (s->load[site] > s->capacity[site] && s->first_point[leader] != NONE) {
            examine_group(s, leader);
            s->first_point[leader] = NONE;
        }
    }
}

void conflicts_examine(slot *s, double limit)
{
    s->repair = NONE;
    s->fewest_repairs = INT32_MAX;
    s->bound = slot_run_cheapest(s);
    if (s->bound == INFINITY)
        return;
    examine_coverage(s, limit);
    if (s->bound < limit)
        examine_traffic(s, limit);
}
