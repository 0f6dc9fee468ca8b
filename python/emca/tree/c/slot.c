#include "slot.h"

#include <math.h>
#include <string.h>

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

/* Put a station at its cheapest allowed level. Returns its energy; INFINITY if it has none. */
static double run_cheapest(slot *s, const station *own)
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
        return INFINITY;
    const double least = energy[cheapest];
    for (int32_t l = 0; l < levels; l++) {
        state[l] = state[l] == EXCLUDED ? EXCLUDED : l == cheapest ? RUNNING : ALLOWED;
        extra[l] = energy[l] - least;
        weight[l] = state[l] == ALLOWED ? allowed_weight(extra[l]) : 0;
    }
    int32_t now = first + cheapest;
    int32_t before = s->running[own->site];
    if (now == before)
        return least;
    s->running[own->site] = now;
    s->capacity[own->site] = inst->capacity[own->device * levels + cheapest];
    switch_option(s, now, 1);
    if (before != NONE)
        switch_option(s, before, -1);
    s->counter->done += 2 * (inst->covered_starts[now + 1] - inst->covered_starts[now]);
    return least;
}

double slot_run_cheapest(slot *s)
{
    double energy = 0;
    s->counter->done += 5 * s->station_count * s->inst->levels;
    for (int32_t n = 0; n < s->station_count && energy < INFINITY; n++)
        energy += run_cheapest(s, &s->stations[n]);
    return energy;
}
