/* The library's interface: a branch and bound over devices. search.py is its other side. */
#ifndef EMCA_SEARCH_H
#define EMCA_SEARCH_H

#include "leaf.h"

typedef struct search search;

typedef enum {
    PAUSED,     /* the work ran out, or the caller said to stop */
    FOUND_PLAN, /* the search can go on */
    FINISHED,   /* nothing is left below the threshold and the cutoff */
    INCOMPLETE, /* the search is over, but a slot was left unfinished */
    NO_MEMORY
} search_status;

/* Returns NULL if memory runs out. The problem must outlive the search. */
search *emca_search_new(const problem *p, int32_t threads);
void emca_search_free(search *s);

/* A lower bound on the plans below the cutoff, or NAN if memory ran out. Each call goes on from
 * the last, and no later cutoff or threshold may be higher. */
double emca_bound_root(search *s, double cutoff, int32_t iterations, double target_offset);

/* The relaxation as emca_bound_root has just left it. What is not active is not written. */
typedef struct {
    double *cover_multiplier;      /* by period and coverage point */
    double *profit, *closest_cost; /* by period and entry */
    double *reduced_cost;          /* by period and option */
} root_multipliers;

void emca_root_multipliers(search *s, const root_multipliers *out);

/* Likewise, by pair: how often the relaxation built it, and what building it adds to the bound. */
void emca_root_devices(const search *s, double *mean_built, double *reduced_cost);

/* Start again from the root, to search all plans cheaper than the threshold. With
 * `lists_every_choice`, each choice of devices that has one is reported with its cheapest, and
 * perhaps with others. Only the caller then lowers the cutoff. */
void emca_restart(search *s, double threshold, bool lists_every_choice);

/* Go on with the search, below the cutoff too, until the count of work reaches `pause_at`. A leaf
 * cannot pause, and is given up after `leaf_work`. */
search_status emca_advance(search *s, double cutoff, int64_t pause_at, int64_t leaf_work);

const plan *emca_best_plan(const search *s);
int64_t emca_work(const search *s); /* since the search was made */

#endif
