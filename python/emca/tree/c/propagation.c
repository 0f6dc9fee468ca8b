#include "propagation.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* By (6), a pair stays only while it has an allowed level in every period. */
static propagation_result collect_pairs(reduced_problem *rp, node *at)
{
    const problem *p = rp->p;
    int32_t devices = p->inst->devices;
    int32_t pairs = p->inst->sites * devices;
    rp->pair_count = 0;
    for (int32_t j = 0; j < p->inst->sites; j++) {
        for (int32_t pair = j * devices; pair < (j + 1) * devices; pair++) {
            bool is_usable = true;
            for (int32_t t = 0; t < p->periods.count; t++)
                is_usable &= at->allowed[t * pairs + pair] != 0;
            if (is_usable)
                rp->pairs[rp->pair_count++] = pair;
            else
                node_exclude_pair(p, at, pair);
        }
        rp->first_pair[j + 1] = rp->pair_count;
        if (rp->first_pair[j] == rp->pair_count && !at->may_be_empty[j])
            return INFEASIBLE;
    }
    rp->work += pairs * p->periods.count;
    return UNCHANGED;
}

/* The least and the most that a site can add to a side row. */
static range site_contribution(const reduced_problem *rp, const node *at, int32_t site,
                               const double *weights)
{
    range adds = at->may_be_empty[site] ? (range){0, 0} : (range){INFINITY, -INFINITY};
    for (int32_t n = rp->first_pair[site]; n < rp->first_pair[site + 1]; n++) {
        adds.lower = lesser(weights[rp->pairs[n]], adds.lower);
        adds.upper = greater(weights[rp->pairs[n]], adds.upper);
    }
    return adds;
}

/* Rule out each device, and each empty site, that breaks the row whatever the other sites do. */
static propagation_result propagate_side_row(reduced_problem *rp, node *at, int32_t row)
{
    const problem *p = rp->p;
    const double *weights = side_weights(p, row);
    /* Rounding in these sums must rule nothing out. A leaf tests the row itself. */
    double margin = DBL_EPSILON * p->inst->sites * (p->inst->sites + 4.0);
    range limit = {p->side_limit[row].lower - margin, p->side_limit[row].upper + margin};
    range sum = {0, 0};
    for (int32_t j = 0; j < p->inst->sites; j++) {
        range adds = site_contribution(rp, at, j, weights);
        sum.lower += adds.lower;
        sum.upper += adds.upper;
    }
    if (sum.lower > limit.upper || sum.upper < limit.lower)
        return INFEASIBLE;
    if (sum.lower >= limit.lower && sum.upper <= limit.upper)
        return UNCHANGED;
    propagation_result found = UNCHANGED;
    for (int32_t j = 0; j < p->inst->sites; j++) {
        range adds = site_contribution(rp, at, j, weights);
        range room = {adds.upper - (sum.upper - limit.lower),
                      adds.lower + (limit.upper - sum.lower)};
        if (at->may_be_empty[j] && !is_within(0, room)) {
            at->may_be_empty[j] = false;
            found = TIGHTENED;
        }
        for (int32_t n = rp->first_pair[j]; n < rp->first_pair[j + 1]; n++)
            if (!is_within(weights[rp->pairs[n]], room)) {
                node_exclude_pair(p, at, rp->pairs[n]);
                found = TIGHTENED;
            }
    }
    return found;
}

/* Returns how many levels the pair is allowed in the period. */
static int32_t add_columns(reduced_problem *rp, const node *at, int32_t pair, int32_t period)
{
    const problem *p = rp->p;
    const instance *inst = p->inst;
    int32_t period_pair = period * inst->sites * inst->devices + pair;
    int32_t first_setting = pair % inst->devices * inst->levels;
    const double *energy =
        p->periods.energy + period * inst->devices * inst->levels + first_setting;
    if (p->block.option_cost)
        energy = p->block.option_cost + period_pair * inst->levels;
    int32_t before = rp->column_count;
    for (level_set left = at->allowed[period_pair]; left; left &= left - 1) {
        int32_t level = first_level(left);
        double capacity = inst->capacity[first_setting + level];
        rp->column_of[period_pair * inst->levels + level] = rp->column_count;
        rp->columns[rp->column_count++] = (column){.site = pair / inst->devices,
                                                   .pair = pair,
                                                   .level = level,
                                                   .period = period,
                                                   .cost = energy[level],
                                                   .capacity = capacity,
                                                   .residual = capacity};
    }
    return rp->column_count - before;
}

static void build_columns(reduced_problem *rp, const node *at)
{
    const instance *inst = rp->p->inst;
    int32_t periods = rp->p->periods.count;
    for (int32_t o = 0; o < periods * inst->sites * inst->devices * inst->levels; o++)
        rp->column_of[o] = NONE;
    rp->column_count = 0;
    for (int32_t j = 0; j < inst->sites; j++) {
        for (int32_t t = 0; t < periods; t++)
            rp->domain_size[t * inst->sites + j] = at->may_be_empty[j];
        for (int32_t n = rp->first_pair[j]; n < rp->first_pair[j + 1]; n++)
            for (int32_t t = 0; t < periods; t++) {
                rp->domain_size[t * inst->sites + j] += add_columns(rp, at, rp->pairs[n], t);
                rp->first_column[n * periods + t + 1] = rp->column_count;
            }
    }
    rp->work += 8 * rp->column_count;
}

static propagation_result propagate_once(reduced_problem *rp, node *at)
{
    propagation_result found = collect_pairs(rp, at);
    for (int32_t row = 0; row < rp->p->side_count && found == UNCHANGED; row++)
        found = propagate_side_row(rp, at, row);
    if (found != UNCHANGED)
        return found;
    build_columns(rp, at);
    found = build_cover_rows(rp, at);
    return found == UNCHANGED ? build_assignment_rows(rp, at) : found;
}

bool propagate(reduced_problem *rp, node *at)
{
    propagation_result found = TIGHTENED;
    while (found == TIGHTENED)
        found = propagate_once(rp, at);
    if (found == INFEASIBLE)
        return false;
    memset(rp->inherited, 0, (size_t)row_total(rp->p) * sizeof *rp->inherited);
    for (int32_t n = 0; n < at->multiplier_count; n++)
        rp->inherited[at->multipliers[n].row] = at->multipliers[n].state;
    index_cover_rows(rp, at);
    build_knapsacks(rp);
    build_cut_rows(rp, at);
    return true;
}
