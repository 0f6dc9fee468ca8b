/* A node reduced to its free columns and the rows that may still be violated, in dense arrays.
 *
 * The bound visits these dozens of times for each node, so it pays to collect them first.
 * A column is the variable y of one option in one period. */
#ifndef EMCA_REDUCED_PROBLEM_H
#define EMCA_REDUCED_PROBLEM_H

#include "arena.h"
#include "knapsack.h"
#include "node.h"

typedef enum { UNCHANGED, TIGHTENED, INFEASIBLE } propagation_result;

typedef struct {
    int32_t first, end;
} span;

typedef struct {
    int32_t site, pair, level, period;
    double cost, capacity;
    double residual;   /* the capacity that its forced points leave */
    span rows;         /* into `column_rows` */
    span forced_items; /* into `items`: points that it must serve if it runs */
    span free_items;   /* and those that it may */
    bool all_fit;
} column;

/* A column that could serve a traffic point. A point's arcs run from strongest to weakest. */
typedef struct {
    int32_t column, entry, row;
    int32_t stronger; /* the same site's arc before this one, or `no_arc` */
    bool is_forced;   /* no other site could match it */
    bool ends_tie;    /* the next arc is strictly weaker */
    double cost;      /* 0, except in a block */
} arc;

typedef struct {
    int32_t period, point;
    span arcs;
    bool is_outside, must_be_served;
} assignment_row;

typedef struct {
    int32_t period, point;
    span columns;       /* into `row_columns` */
    uint64_t signature; /* a bit for each column, modulo 64 */
} cover_row;

typedef struct {
    cut stored;
    int32_t last_arc; /* the weakest of the point's arcs that count */
    span terms;       /* into `terms` */
} cut_row;

/* Space for cuts. More are seldom active at once, and any may be left out. */
enum { CUTS_PER_POINT = 8, TERMS_PER_ARC = 4 };

typedef struct {
    const problem *p;
    int64_t work;

    int32_t pair_count;
    int32_t *pairs;
    int32_t *first_pair;   /* by site, and one more: into `pairs` */
    int32_t *first_column; /* by pair index and period, and one more: into `columns` */
    int64_t max_columns;
    int32_t column_count;
    column *columns;
    int32_t *column_of;   /* by period and option, or NONE */
    int32_t *domain_size; /* by period and site: its columns, and one more if it may be empty */

    int32_t cover_count;
    cover_row *cover_rows;
    int32_t *row_columns; /* the columns of each cover row */
    int32_t *column_rows; /* the cover rows of each column */

    int32_t assignment_count, arc_count, no_arc;
    assignment_row *assignment_rows;
    arc *arcs;
    item *items;
    int32_t *last_arc, *hits; /* by site, while one point's arcs are added */

    int32_t cut_count, max_cuts, term_count;
    cut_row *cuts;
    int32_t *terms;         /* arcs of the witnesses */
    int32_t *assignment_of; /* by full period and traffic point, or NONE */
    uint8_t *is_marked;     /* by column, while cuts are built or separated */
    float *witnessed;       /* by assignment row, likewise */

    dual_state *inherited; /* by row of the whole problem */
} reduced_problem;

/* The rows of the whole problem are numbered kind by kind, in this order. */
static inline int32_t cover_id(const problem *p, int32_t period, int32_t point)
{
    return period * p->inst->coverage_points + point;
}

static inline int32_t capacity_id(const problem *p, int32_t period)
{
    return cover_id(p, p->periods.count, 0) + period;
}

static inline int32_t side_id(const problem *p, int32_t n)
{
    return capacity_id(p, p->periods.count) + 2 * n;
}

static inline int32_t assignment_id(const problem *p, int32_t period, int32_t point)
{
    return side_id(p, p->side_count) + period * p->inst->traffic_points + point;
}

static inline int32_t closest_id(const problem *p, int32_t period, int32_t entry)
{
    int32_t entries = (int32_t)p->inst->entry_starts[p->inst->traffic_points];
    return assignment_id(p, p->full_periods, 0) + period * entries + entry;
}

static inline int32_t row_total(const problem *p)
{
    return closest_id(p, p->full_periods, 0);
}

static inline span columns_of_pair(const reduced_problem *rp, int32_t pair_index, int32_t period)
{
    const int32_t *first = rp->first_column + pair_index * rp->p->periods.count + period;
    return (span){first[0], first[1]};
}

void reduced_problem_allocate(reduced_problem *rp, const problem *p, arena *from);

/* Only `site` can meet some row of a period: build there, and allow only the `kept` columns. */
propagation_result force_site(reduced_problem *rp, node *at, int32_t period, int32_t site,
                              const int32_t *kept, int32_t count);

void fix_to_zero(const reduced_problem *rp, node *at, int32_t column);

/* Each kind of row has its own file: cover_rows.c, assignment_rows.c and cuts.c. */
propagation_result build_cover_rows(reduced_problem *rp, node *at);
void index_cover_rows(reduced_problem *rp, node *at);
propagation_result build_assignment_rows(reduced_problem *rp, node *at);
void build_knapsacks(reduced_problem *rp);
void build_cut_rows(reduced_problem *rp, const node *at);

/* For each point, add the cut that the mean assignment, by arc, violates most. The new cuts have no
 * terms until a node that holds them is propagated. */
void separate_cuts(reduced_problem *rp, const float *mean_served);

#endif
