#include "conflicts.h"

#include <math.h>
#include <string.h>

enum { ROW_BLOCK = 8, WORD_BITS = 64, UNKNOWN = -2 };

/* An option's weight is 1 if it is allowed, and this much more if it has no extra energy left.
 * So one sum over a conflict counts its repairs, and tells whether it can add to the bound. */
static const uint64_t FREE_WEIGHT = (uint64_t)1 << 32;

static int32_t point_words(const instance *inst)
{
    return (inst->coverage_points + WORD_BITS - 1) / WORD_BITS;
}

/* Each row has room to be padded to whole blocks. */
static int64_t row_start(const instance *inst, int32_t point)
{
    return inst->cover_starts[point] + (int64_t)(ROW_BLOCK - 1) * point;
}

void slot_allocate(slot *s, const instance *inst, arena *from)
{
    int64_t options = inst->sites * inst->devices * inst->levels;
    int64_t entries = inst->entry_starts[inst->traffic_points];
    s->inst = inst;
    ALLOCATE(from, s->stations, inst->sites);
    ALLOCATE(from, s->first_signal, inst->traffic_points + 1);
    ALLOCATE(from, s->signals, entries);
    ALLOCATE(from, s->state, options);
    ALLOCATE(from, s->running, inst->sites);
    ALLOCATE(from, s->times_covered, inst->coverage_points);
    ALLOCATE(from, s->uncovered, point_words(inst));
    ALLOCATE(from, s->strongest, inst->traffic_points);
    ALLOCATE(from, s->weight, options + 1);
    ALLOCATE(from, s->cover, row_start(inst, inst->coverage_points));
    ALLOCATE(from, s->cover_end, inst->coverage_points);
    ALLOCATE(from, s->extra, options);
    ALLOCATE(from, s->server, inst->traffic_points);
    ALLOCATE(from, s->repairs, options + 1);
    ALLOCATE(from, s->is_repair, options);
    ALLOCATE(from, s->group, inst->sites);
    ALLOCATE(from, s->members, inst->sites);
    ALLOCATE(from, s->next_point, inst->traffic_points);
    ALLOCATE(from, s->first_point, inst->sites);
    ALLOCATE(from, s->best_signals_end, inst->traffic_points);
    ALLOCATE(from, s->load, inst->sites);
    ALLOCATE(from, s->capacity, inst->sites);
    ALLOCATE(from, s->clients, inst->traffic_points);
    ALLOCATE(from, s->tied_sites, entries);
}

static void collect_signals(slot *s)
{
    const instance *inst = s->inst;
    int32_t count = 0;
    memset(s->state, EXCLUDED, (size_t)(inst->sites * inst->devices * inst->levels));
    for (const station *own = s->stations; own < s->stations + s->station_count; own++)
        memset(s->state + own->first_option, ALLOWED, (size_t)inst->levels);
    for (int32_t point = 0; point < inst->traffic_points; point++) {
        for (int64_t n = inst->entry_starts[point]; n < inst->entry_starts[point + 1]; n++)
            if (s->state[inst->entry_option[n]] == ALLOWED)
                s->signals[count++] =
                    (reception){inst->entry_option[n], inst->entry_site[n], inst->entry_tie_end[n]};
        s->first_signal[point + 1] = count;
        s->strongest[point] = UNKNOWN;
    }
    s->counter->done += 2 * inst->entry_starts[inst->traffic_points];
}

static void collect_cover(slot *s)
{
    const instance *inst = s->inst;
    const int32_t padding = inst->sites * inst->devices * inst->levels; /* which weighs nothing */
    for (int32_t point = 0; point < inst->coverage_points; point++)
        s->cover_end[point] = row_start(inst, point);
    for (const station *own = s->stations; own < s->stations + s->station_count; own++)
        for (int32_t level = 0; level < inst->levels; level++) {
            const int64_t *points = inst->covered_starts + own->first_option + level;
            for (int64_t n = points[0]; n < points[1]; n++)
                s->cover[s->cover_end[inst->covered[n]]++] = own->first_option + level;
        }
    for (int32_t point = 0; point < inst->coverage_points; point++) {
        int32_t *end = s->cover + s->cover_end[point];
        for (int32_t n = 0; n < ROW_BLOCK - 1; n++)
            end[n] = padding;
    }
    memset(s->times_covered, 0, (size_t)inst->coverage_points * sizeof *s->times_covered);
    memset(s->uncovered, 0xff, (size_t)point_words(inst) * sizeof *s->uncovered);
    if (inst->coverage_points % WORD_BITS)
        s->uncovered[point_words(inst) - 1] >>= WORD_BITS - inst->coverage_points % WORD_BITS;
}

void slot_prepare(slot *s)
{
    collect_signals(s);
    collect_cover(s);
    for (int32_t j = 0; j < s->inst->sites; j++)
        s->running[j] = NONE;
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

static uint64_t allowed_weight(double extra)
{
    return extra == 0 ? FREE_WEIGHT + 1 : 1;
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

/* `change` is 1 if the option starts to run, and -1 if it stops. */
static void switch_option(slot *s, int32_t option, int32_t change)
{
    const instance *inst = s->inst;
    for (int64_t n = inst->covered_starts[option]; n < inst->covered_starts[option + 1]; n++) {
        uint32_t point = (uint32_t)inst->covered[n];
        uint64_t flips = (s->times_covered[point] += change) == (change > 0);
        s->uncovered[point / WORD_BITS] ^= flips << point % WORD_BITS;
    }
    const int64_t *entries = inst->option_entry_starts + option;
    for (int64_t n = entries[0]; n < entries[1]; n++)
        s->strongest[inst->entry_point[inst->option_entry[n]]] = UNKNOWN;
}

/* Put a station at its cheapest allowed level. Returns false if it has none. */
static bool run_cheapest(slot *s, const station *own)
{
    const instance *inst = s->inst;
    const int32_t levels = inst->levels, first = own->first_option;
    const double *energy = s->energy + own->device * levels;
    uint8_t *restrict state = s->state + first;
    double *restrict extra = s->extra + first;
    uint64_t *restrict weight = s->weight + first;
    int32_t cheapest = NONE;
    for (int32_t l = 0; l < levels; l++)
        if (state[l] != EXCLUDED && (cheapest == NONE || energy[l] < energy[cheapest]))
            cheapest = l;
    if (cheapest == NONE)
        return false;
    const double least = energy[cheapest];
    for (int32_t l = 0; l < levels; l++) {
        state[l] = state[l] == EXCLUDED ? EXCLUDED : l == cheapest ? RUNNING : ALLOWED;
        extra[l] = energy[l] - least;
        weight[l] = state[l] == ALLOWED ? allowed_weight(extra[l]) : 0;
    }
    s->bound += least;
    int32_t now = first + cheapest;
    int32_t before = s->running[own->site];
    if (now == before)
        return true;
    s->running[own->site] = now;
    s->capacity[own->site] = inst->capacity[own->device * levels + cheapest];
    switch_option(s, now, 1);
    if (before != NONE)
        switch_option(s, before, -1);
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
        if (!run_cheapest(s, &s->stations[n])) {
            s->bound = INFINITY;
            return;
        }
    examine_coverage(s, limit);
    if (s->bound < limit)
        examine_traffic(s, limit);
}
