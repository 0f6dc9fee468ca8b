#include "relaxation.h"

#include <float.h>
#include <math.h>
#include <string.h>

void relaxation_allocate(relaxation *r, reduced_problem *rp, arena *from)
{
    const problem *p = rp->p;
    const instance *inst = p->inst;
    int64_t pairs = inst->sites * inst->devices;
    r->rp = rp;
    ALLOCATE(from, r->multiplier, row_total(p) + rp->max_cuts);
    ALLOCATE(from, r->subgradient, row_total(p) + rp->max_cuts);
    ALLOCATE(from, r->right_side, closest_id(p, 0, 0));
    ALLOCATE(from, r->own_cost, rp->max_columns);
    ALLOCATE(from, r->reduced_cost, rp->max_columns);
    ALLOCATE(from, r->knapsacks, rp->max_columns);
    ALLOCATE(from, r->runs, rp->max_columns);
    ALLOCATE(from, r->building_cost, pairs);
    ALLOCATE(from, r->pair_cost, pairs);
    ALLOCATE(from, r->best_column, pairs * p->periods.count);
    ALLOCATE(from, r->site_cost, inst->sites);
    ALLOCATE(from, r->chosen, inst->sites);
    ALLOCATE(from, r->profit, rp->no_arc);
    ALLOCATE(from, r->closest_cost, rp->no_arc + 1);
    ALLOCATE(from, r->served, rp->no_arc);
    ALLOCATE(from, r->served_as_well, rp->no_arc);
    ALLOCATE(from, r->runs_as_strong, rp->no_arc + 1);
    ALLOCATE(from, r->is_unserved, p->full_periods * inst->traffic_points);
    r->unit_capacity = DBL_MIN;
    for (int32_t setting = 0; setting < inst->devices * inst->levels; setting++)
        r->unit_capacity = greater(r->unit_capacity, inst->capacity[setting]);
}

void relaxation_prepare(relaxation *r)
{
    const reduced_problem *rp = r->rp;
    const problem *p = rp->p;
    int32_t points = p->inst->traffic_points;
    r->first_capacity = rp->cover_count;
    r->first_side = r->first_capacity + p->periods.count;
    r->first_assignment = r->first_side + 2 * p->side_count;
    r->first_arc = r->first_assignment + rp->assignment_count;
    r->first_cut = r->first_arc + rp->arc_count;
    r->row_count = r->first_cut + rp->cut_count;
    for (int32_t row = 0; row < r->first_arc; row++)
        r->right_side[row] = 1;
    for (int32_t t = 0; t < p->periods.count; t++) {
        double traffic = 0; /* a full period has no need of the row, which then always holds */
        for (int32_t i = 0; i < points && t >= p->full_periods; i++)
            traffic += p->periods.traffic[t * points + i];
        r->right_side[r->first_capacity + t] = traffic / r->unit_capacity;
    }
    for (int32_t n = 0; n < p->side_count; n++) {
        r->right_side[r->first_side + 2 * n] = p->side_limit[n].lower;
        r->right_side[r->first_side + 2 * n + 1] = -p->side_limit[n].upper;
    }
    for (int32_t c = 0; c < rp->column_count; c++) {
        r->own_cost[c] = rp->columns[c].cost;
        r->knapsacks[c] = (knapsack_cache){0};
    }
    /* No term passes through more additions than this. */
    double additions = r->row_count + points + p->inst->sites + 2.0 * p->periods.count;
    r->rounding = DBL_EPSILON * additions;
}

void relaxation_row_ids(const relaxation *r, int32_t *row_ids)
{
    const reduced_problem *rp = r->rp;
    const problem *p = rp->p;
    for (int32_t n = 0; n < rp->cover_count; n++)
        row_ids[n] = cover_id(p, rp->cover_rows[n].period, rp->cover_rows[n].point);
    for (int32_t row = r->first_capacity; row < r->first_assignment; row++)
        row_ids[row] = capacity_id(p, 0) + row - r->first_capacity;
    for (int32_t n = 0; n < rp->assignment_count; n++) {
        const assignment_row *row = &rp->assignment_rows[n];
        row_ids[r->first_assignment + n] = assignment_id(p, row->period, row->point);
        int32_t first_row = closest_id(p, row->period, 0);
        for (int32_t l = row->arcs.first; l < row->arcs.end; l++)
            row_ids[r->first_arc + l] = first_row + rp->arcs[l].entry;
    }
}

/* Take the multipliers of the cover and capacity rows off each column's energy. */
static void compute_column_costs(relaxation *r)
{
    reduced_problem *rp = r->rp;
    const double *capacity_multiplier = r->multiplier + r->first_capacity;
    double per_capacity = 1 / r->unit_capacity;
    for (int32_t c = 0; c < rp->column_count; c++) {
        const column *own = &rp->columns[c];
        r->reduced_cost[c] =
            r->own_cost[c] - capacity_multiplier[own->period] * (own->capacity * per_capacity);
    }
    for (int32_t row = 0; row < rp->cover_count; row++) {
        double multiplier = r->multiplier[row];
        if (multiplier == 0)
            continue;
        span columns = rp->cover_rows[row].columns;
        for (int32_t n = columns.first; n < columns.end; n++)
            r->reduced_cost[rp->row_columns[n]] -= multiplier;
        rp->work += columns.end - columns.first;
    }
}

static void compute_building_costs(relaxation *r)
{
    const reduced_problem *rp = r->rp;
    const problem *p = rp->p;
    for (int32_t n = 0; n < rp->pair_count; n++)
        r->building_cost[n] = p->inst->gamma[rp->pairs[n]];
    for (int32_t row = 0; row < p->side_count; row++) {
        const double *multipliers = r->multiplier + r->first_side + 2 * row;
        const double *weights = side_weights(p, row);
        double price = multipliers[1] - multipliers[0];
        for (int32_t n = 0; n < rp->pair_count && price != 0; n++)
            r->building_cost[n] += price * weights[rp->pairs[n]];
    }
}

static void compute_pair_cost(relaxation *r, int32_t pair_index)
{
    const reduced_problem *rp = r->rp;
    const problem *p = rp->p;
    double cost = r->building_cost[pair_index];
    for (int32_t t = 0; t < p->periods.count; t++) {
        span own = columns_of_pair(rp, pair_index, t);
        int32_t best = own.first;
        double least = r->reduced_cost[best];
        for (int32_t c = own.first + 1; c < own.end; c++) {
            best = r->reduced_cost[c] < least ? c : best;
            least = lesser(r->reduced_cost[c], least);
        }
        r->best_column[pair_index * p->periods.count + t] = best;
        cost += least;
    }
    r->pair_cost[pair_index] = cost;
}

/* Replace the estimates among a pair's best columns. Returns whether there were any. */
static bool replace_estimates(relaxation *r, int32_t pair_index)
{
    const problem *p = r->rp->p;
    bool was_estimate = false;
    for (int32_t t = 0; t < p->full_periods; t++) {
        int32_t best = r->best_column[pair_index * p->periods.count + t];
        if (r->knapsacks[best].is_estimate) {
            solve_knapsack(r, best);
            was_estimate = true;
        }
    }
    if (was_estimate)
        compute_pair_cost(r, pair_index);
    return was_estimate;
}

/* An estimate understates a cost, so only the cheapest pair needs its knapsacks solved. */
static double solve_site(relaxation *r, const node *at, int32_t site)
{
    const reduced_problem *rp = r->rp;
    for (int32_t n = rp->first_pair[site]; n < rp->first_pair[site + 1]; n++)
        compute_pair_cost(r, n);
    for (;;) {
        double least = at->may_be_empty[site] ? 0 : INFINITY;
        int32_t chosen = NONE;
        for (int32_t n = rp->first_pair[site]; n < rp->first_pair[site + 1]; n++) {
            chosen = r->pair_cost[n] < least ? n : chosen;
            least = lesser(r->pair_cost[n], least);
        }
        if (chosen == NONE || !replace_estimates(r, chosen)) {
            r->chosen[site] = chosen;
            r->site_cost[site] = least;
            return least;
        }
    }
}

double relaxation_evaluate(relaxation *r, const node *at, bool is_exact)
{
    reduced_problem *rp = r->rp;
    double bound = 0;
    r->multiplier_sum = 0;
    for (int32_t row = 0; row < r->first_arc; row++) {
        bound += r->multiplier[row] * r->right_side[row];
        r->multiplier_sum += r->multiplier[row] * (1 + fabs(r->right_side[row]));
    }
    compute_building_costs(r);
    compute_column_costs(r);
    bound += assignment_costs(r);
    for (int32_t c = 0; c < rp->column_count && is_exact; c++)
        if (r->knapsacks[c].is_estimate)
            solve_knapsack(r, c);
    for (int32_t j = 0; j < rp->p->inst->sites; j++)
        bound += solve_site(r, at, j);
    rp->work += 4 * rp->column_count + r->first_arc + 2 * rp->p->inst->sites;
    if (bound == INFINITY)
        return bound;
    /* A multiplier enters a site's cost twice at most: in a profit, and in a closest cost. */
    r->margin = r->rounding * (fabs(bound) + 2.0 * (rp->p->inst->sites + 1) * r->multiplier_sum);
    return bound - r->margin;
}

void relaxation_subgradient(relaxation *r)
{
    reduced_problem *rp = r->rp;
    const problem *p = rp->p;
    memcpy(r->subgradient, r->right_side, (size_t)r->first_arc * sizeof *r->subgradient);
    memset(r->runs, 0, (size_t)rp->column_count * sizeof *r->runs);
    memset(r->served, 0, (size_t)rp->arc_count * sizeof *r->served);
    for (int32_t j = 0; j < p->inst->sites; j++) {
        int32_t pair_index = r->chosen[j];
        if (pair_index == NONE)
            continue;
        for (int32_t row = 0; row < p->side_count; row++) {
            double weight = side_weights(p, row)[rp->pairs[pair_index]];
            r->subgradient[r->first_side + 2 * row] -= weight;
            r->subgradient[r->first_side + 2 * row + 1] += weight;
        }
        for (int32_t t = 0; t < p->periods.count; t++) {
            int32_t c = r->best_column[pair_index * p->periods.count + t];
            span rows = rp->columns[c].rows;
            r->runs[c] = 1;
            r->subgradient[r->first_capacity + t] -= rp->columns[c].capacity / r->unit_capacity;
            for (int32_t n = rows.first; n < rows.end; n++)
                r->subgradient[rp->column_rows[n]]--;
            rp->work += 8 + rows.end - rows.first;
            if (t < p->full_periods)
                assignment_serve(r, c);
        }
    }
    assignment_subgradient(r);
}

void fix_by_reduced_cost(relaxation *r, node *at, double gap)
{
    reduced_problem *rp = r->rp;
    int32_t periods = rp->p->periods.count;
    /* The bound with a column fixed to 1 is another such sum, at most this one plus the gap. */
    gap += 2 * (r->margin + r->rounding * gap);
    for (int32_t j = 0; j < rp->p->inst->sites; j++) {
        if (-r->site_cost[j] >= gap)
            at->may_be_empty[j] = false;
        for (int32_t n = rp->first_pair[j]; n < rp->first_pair[j + 1]; n++) {
            if (r->pair_cost[n] == INFINITY)
                continue;
            double left = gap - (r->pair_cost[n] - r->site_cost[j]);
            for (int32_t t = 0; t < periods; t++) {
                span own = columns_of_pair(rp, n, t);
                double least = r->reduced_cost[r->best_column[n * periods + t]];
                for (int32_t c = own.first; c < own.end; c++)
                    if (r->reduced_cost[c] - least >= left) {
                        r->own_cost[c] = INFINITY;
                        fix_to_zero(rp, at, c);
                    }
            }
        }
    }
    rp->work += 3 * rp->column_count;
}
