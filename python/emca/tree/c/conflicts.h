/* One slot of given stations, each at its cheapest allowed level: what fails, and how to fix it.
 *
 * A conflict is a point that nothing reaches, or a group of stations that cannot carry what it
 * attracts. Its repairs are the other allowed options, one of which any plan must run unless it
 * pays the conflict's penalty. Each conflict adds to the bound the least extra energy that its
 * repairs have left, and takes that much off all of them, so that no energy is counted twice. */
#ifndef EMCA_CONFLICTS_H
#define EMCA_CONFLICTS_H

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

void slot_allocate(slot *s, const instance *inst, arena *from);

/* Call it whenever `stations` has changed. */
void slot_prepare(slot *s);

/* Sets `bound`, which is INFINITY if nothing can repair the slot. Stops early at `limit`. */
void conflicts_examine(slot *s, double limit);

#endif
