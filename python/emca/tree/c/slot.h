/* One time slot of given stations: which level each runs at, and which points they reach. */
#ifndef EMCA_SLOT_H
#define EMCA_SLOT_H

#include "arena.h"
#include "bin_packing.h"

typedef struct {
    int32_t option, site;
    int32_t rank; /* lower is stronger, and equal signals have equal ranks */
} reception;

typedef struct {
    int32_t site, device, first_option;
} station;

typedef enum { EXCLUDED, ALLOWED, RUNNING } option_state;

typedef struct {
    const instance *inst;
    work_counter *counter;
    int32_t station_count;
    station *stations;
    int32_t *first_signal; /* by traffic point, and one more */
    reception *signals;    /* of the stations alone, strongest first */
    int32_t *cover;        /* the instance's rows, with the stations' options alone, and padded */
    int64_t *cover_end;    /* by coverage point: where its padding starts */

    /* The current slot. */
    const double *traffic, *energy;
    double penalty;
    uint8_t *state;         /* by option */
    int32_t *running;       /* by site: an option, or NONE */
    int32_t *times_covered; /* by coverage point */
    uint64_t *uncovered;    /* a bit for each coverage point */
    int32_t *strongest;     /* by traffic point: its first running signal, kept while it holds */

    /* What conflicts_examine finds. */
    double bound;
    int32_t repair;  /* of the conflict that has fewest; NONE if no conflict has any */
    double *extra;   /* by option: its energy over the running one's, less what the bound counts */
    int32_t *server; /* by traffic point: a site, or NONE; complete if there is no repair */

    /* Its scratch space. */
    int32_t fewest_repairs, repair_count, *repairs;
    uint8_t *is_repair;          /* by option */
    uint64_t *weight;            /* by option, and one more for the padding */
    int32_t *members;            /* the stations of one group */
    int32_t *group, *next_point; /* by site and by point: groups, and their lists of points */
    int32_t *first_point;        /* by site */
    int32_t *best_signals_end;   /* by point: the end of its signals that are at least the best */
    double *load, *capacity;     /* by site */
    client *clients;
    int32_t *tied_sites;
} slot;

enum { ROW_BLOCK = 8, WORD_BITS = 64, UNKNOWN = -2 };

/* An option's weight is 1 if it is allowed, and this much more if it has no extra energy left.
 * So one sum over a conflict counts its repairs, and tells whether it can add to the bound. */
static const uint64_t FREE_WEIGHT = (uint64_t)1 << 32;

static inline int32_t point_words(const instance *inst)
{
    return (inst->coverage_points + WORD_BITS - 1) / WORD_BITS;
}

/* Each row has room to be padded to whole blocks. */
static inline int64_t row_start(const instance *inst, int32_t point)
{
    return inst->cover_starts[point] + (int64_t)(ROW_BLOCK - 1) * point;
}

static inline uint64_t allowed_weight(double extra)
{
    return extra == 0 ? FREE_WEIGHT + 1 : 1;
}

void slot_allocate(slot *s, const instance *inst, arena *from);

/* Call it whenever `stations` has changed. */
void slot_prepare(slot *s);

/* Put each station at its cheapest allowed level. Returns the energy; INFINITY if one has none. */
double slot_run_cheapest(slot *s);

#endif
