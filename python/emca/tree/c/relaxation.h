/* The Lagrangian relaxation of a reduced problem, at given multipliers.
 *
 * Every row is written as (left side) >= (right side), with a multiplier of 0 or more. The problem
 * then decomposes by site. A column's reduced cost is its energy less its rows' multipliers, and
 * less the profit of a knapsack of its traffic points. A pair costs gamma plus its best column in
 * each period, and a site takes its best pair, or nothing. The bound is the sum over the sites,
 * plus each multiplier times its right side, less a margin for rounding. */
#ifndef EMCA_RELAXATION_H
#define EMCA_RELAXATION_H

#include "reduced_problem.h"

typedef struct {
    double base_cost;   /* the reduced cost without the knapsack */
    double last_profit; /* of the knapsack, when it was last solved */
    bool is_estimate;   /* the reduced cost rests on an upper estimate of that profit */
} knapsack_cache;

typedef struct {
    reduced_problem *rp;
    /* The active rows, in order: cover, capacity, side, assignment, arcs, cuts. */
    int32_t row_count, first_capacity, first_side, first_assignment, first_arc, first_cut;
    double *multiplier, *subgradient; /* by row */
    double *right_side;               /* by row, up to the arcs, whose right side is 0 */
    double unit_capacity;             /* scales the capacity rows to the size of the others */
    double rounding;       /* the most by which a sum can be off, as a fraction of its terms */
    double multiplier_sum; /* of the last evaluation, in absolute values */
    double margin;         /* what that evaluation took off for rounding */

    double *own_cost, *reduced_cost; /* by column; INFINITY once it is fixed to zero */
    knapsack_cache *knapsacks;       /* by column */
    double *building_cost;           /* by pair index: gamma, and its terms in the side rows */
    double *pair_cost;               /* by pair index */
    int32_t *best_column;            /* by pair index and period */
    double *site_cost;               /* by site */
    int32_t *chosen;                 /* by site: a pair index, or NONE */

    double *profit, *closest_cost;  /* by arc: of serving the point, and of attracting it */
    float *runs;                    /* by column: 1 if it is chosen */
    float *served, *served_as_well; /* by arc: by it; by it or a stronger one */
    float *runs_as_strong;          /* by arc: its site runs its column or a stronger one */
    uint8_t *is_unserved;           /* by assignment row */
} relaxation;

void relaxation_allocate(relaxation *r, reduced_problem *rp, arena *from);

/* Lay out the rows of the node that has just been propagated. */
void relaxation_prepare(relaxation *r);

/* The number in the whole problem of each active row, but for the cuts, which have none. */
void relaxation_row_ids(const relaxation *r, int32_t *row_ids);

/* A lower bound on the node's plans, at the present multipliers. Unless `is_exact`, the knapsacks
 * of columns that are not chosen may be only estimated, which leaves the bound the same. */
double relaxation_evaluate(relaxation *r, const node *at, bool is_exact);

/* The next two speak of the last evaluation. */
void relaxation_subgradient(relaxation *r);

/* Fix to zero what would lift the bound by `gap` or more if it were chosen. */
void fix_by_reduced_cost(relaxation *r, node *at, double gap);

/* The traffic's part in the above, in assignment.c. */
double assignment_costs(relaxation *r);
void solve_knapsack(relaxation *r, int32_t column);
void assignment_serve(relaxation *r, int32_t column);
void assignment_subgradient(relaxation *r);

#endif
