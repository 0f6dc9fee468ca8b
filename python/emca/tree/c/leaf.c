#include "leaf.h"

#include <math.h>
#include <string.h>

void plan_allocate(plan *made, const problem *p, arena *from)
{
    made->cost = INFINITY;
    ALLOCATE(from, made->device, p->inst->sites);
    ALLOCATE(from, made->level, (int64_t)p->slots.count * p->inst->sites);
    ALLOCATE(from, made->server, (int64_t)p->slots.count * p->inst->traffic_points);
}

void plan_copy(const problem *p, plan *to, const plan *from)
{
    size_t slots = (size_t)p->slots.count;
    size_t site_bytes = (size_t)p->inst->sites * sizeof(int32_t);
    to->cost = from->cost;
    memcpy(to->device, from->device, site_bytes);
    memcpy(to->level, from->level, slots * site_bytes);
    memcpy(to->server, from->server, slots * (size_t)p->inst->traffic_points * sizeof(int32_t));
}

void leaf_allocate(leaf *l, const problem *p, arena *from)
{
    l->p = p;
    slot_allocate(&l->s, p->inst, from);
    plan_allocate(&l->found, p, from);
    ALLOCATE(from, l->least, p->slots.count);
    ALLOCATE(from, l->trail, p->inst->sites * p->inst->levels);
}

/* Read the node's stations. Returns their installation cost, or INFINITY if they break a rule. */
static double read_stations(leaf *l, const node *at)
{
    const problem *p = l->p;
    const instance *inst = p->inst;
    double cost = 0;
    l->s.station_count = 0;
    for (int32_t j = 0; j < inst->sites; j++) {
        l->found.device[j] = NONE;
        for (int32_t k = 0; k < inst->devices; k++)
            if (at->allowed[j * inst->devices + k])
                l->found.device[j] = k;
        if (l->found.device[j] == NONE) {
            if (!at->may_be_empty[j])
                return INFINITY;
            continue;
        }
        int32_t pair = j * inst->devices + l->found.device[j];
        l->s.stations[l->s.station_count++] = (station){j, l->found.device[j], pair * inst->levels};
        cost += inst->gamma[pair];
    }
    for (int32_t row = 0; row < p->side_count; row++) {
        double sum = 0;
        for (int32_t j = 0; j < inst->sites; j++)
            if (l->found.device[j] != NONE)
                sum += side_weights(p, row)[j * inst->devices + l->found.device[j]];
        if (!is_within(sum, p->side_limit[row]))
            return INFINITY;
    }
    return cost;
}

/* What the tree has learned of levels holds for the busiest slot alone. */
static void load_slot(leaf *l, const node *at, int32_t t)
{
    const slot_list *slots = &l->p->slots;
    const instance *inst = l->p->inst;
    const level_set *allowed =
        t == 0 ? at->allowed : slots->allowed + t * inst->sites * inst->devices;
    slot *s = &l->s;
    l->slot_number = t;
    s->traffic = slots->traffic + t * inst->traffic_points;
    s->energy = slots->energy + t * inst->devices * inst->levels;
    s->penalty = slots->penalty[t];
    for (const station *own = s->stations; own < s->stations + s->station_count; own++) {
        level_set levels = allowed[own->site * inst->devices + own->device];
        for (int32_t level = 0; level < inst->levels; level++)
            s->state[own->first_option + level] = has_level(levels, level) ? ALLOWED : EXCLUDED;
    }
}

static void keep_slot(leaf *l)
{
    const slot *s = &l->s;
    const instance *inst = s->inst;
    l->slot_cost = s->bound;
    for (int32_t j = 0; j < inst->sites; j++)
        l->found.level[l->slot_number * inst->sites + j] =
            s->running[j] == NONE ? 0 : s->running[j] % inst->levels;
    memcpy(l->found.server + l->slot_number * inst->traffic_points, s->server,
           (size_t)inst->traffic_points * sizeof *s->server);
}

static void exclude(leaf *l, int32_t option)
{
    if (l->s.state[option] == EXCLUDED)
        return;
    l->s.state[option] = EXCLUDED;
    l->trail[l->trail_length++] = option;
}

static void backtrack(leaf *l, int32_t trail_length)
{
    while (l->trail_length > trail_length)
        l->s.state[l->trail[--l->trail_length]] = ALLOWED;
}

static void exclude_by_bound(leaf *l)
{
    const slot *s = &l->s;
    int32_t levels = s->inst->levels;
    for (const station *own = s->stations; own < s->stations + s->station_count; own++)
        for (int32_t option = own->first_option; option < own->first_option + levels; option++)
            if (s->state[option] == ALLOWED && s->bound + s->extra[option] >= l->slot_cost)
                exclude(l, option);
}

static void search_slot(leaf *l)
{
    slot *s = &l->s;
    int32_t trail_on_entry = l->trail_length;
    while (l->slot_cost > l->least[l->slot_number]) {
        conflicts_examine(s, l->slot_cost);
        if (work_is_spent(s->counter)) {
            l->gave_up = true;
            break;
        }
        if (s->bound >= l->slot_cost)
            break;
        if (s->repair == NONE) {
            keep_slot(l);
            break;
        }
        int32_t repair = s->repair;
        exclude_by_bound(l);
        if (s->state[repair] == EXCLUDED)
            continue;
        int32_t trail_before = l->trail_length;
        int32_t first = repair - repair % s->inst->levels;
        for (int32_t option = first; option < first + s->inst->levels; option++)
            if (option != repair)
                exclude(l, option);
        search_slot(l);
        backtrack(l, trail_before);
        exclude(l, repair);
    }
    backtrack(l, trail_on_entry);
}

/* A bound for each slot that is quick to find. Returns their sum. */
static double bound_slots(leaf *l, const node *at, double limit)
{
    double sum = 0;
    for (int32_t t = 0; t < l->p->slots.count && sum < limit; t++) {
        load_slot(l, at, t);
        conflicts_examine(&l->s, limit - sum);
        l->least[t] = l->s.bound;
        sum += l->least[t];
    }
    l->gave_up |= work_is_spent(l->s.counter);
    return sum;
}

bool leaf_solve(leaf *l, const node *at, double cutoff, work_counter *counter)
{
    int32_t slots = l->p->slots.count;
    int64_t whole_limit = counter->limit;
    double cost = read_stations(l, at);
    l->s.counter = counter;
    l->gave_up = false;
    if (cost >= cutoff)
        return false;
    slot_prepare(&l->s);
    if (cost + bound_slots(l, at, cutoff - cost) >= cutoff)
        return false;
    for (int32_t t = 0; t < slots && cost < cutoff; t++) {
        double limit = cutoff - cost;
        for (int32_t later = t + 1; later < slots; later++)
            limit -= l->least[later];
        load_slot(l, at, t);
        l->slot_cost = limit;
        /* Each slot gets its turn. */
        counter->limit = counter->done + (whole_limit - counter->done) / (slots - t);
        search_slot(l);
        counter->limit = whole_limit;
        cost += l->slot_cost < limit ? l->slot_cost : INFINITY;
    }
    l->found.cost = cost;
    return cost < cutoff;
}
