/* Simulated annealing over the settings of one time slot. Uncovered points and overload are
 * priced, not forbidden. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "annealer_state.h"

enum { MOST_CHANGES = 3, PRICE_PERIOD = 100 };

typedef struct {
    int count;
    int32_t site[MOST_CHANGES], to[MOST_CHANGES];
} move;

/* Marsaglia's xorshift, scrambled by a multiplication. */
static uint32_t below(state *s, uint32_t limit)
{
    s->random ^= s->random >> 12;
    s->random ^= s->random << 25;
    s->random ^= s->random >> 27;
    return (uint32_t)(((s->random * 0x2545F4914F6CDD1Du) >> 32) * limit >> 32);
}

static void add_change(const state *s, move *m, int32_t site, int32_t to)
{
    for (int n = 0; n < m->count; n++)
        if (m->site[n] == site)
            return;
    if (s->setting[site] != to) {
        m->site[m->count] = site;
        m->to[m->count++] = to;
    }
}

/* A level of this device; while building, never sleep, which is no better than no station. */
static int32_t any_level(state *s, int32_t device)
{
    int32_t levels = s->net->levels;
    return device * levels +
           (int32_t)below(s, (uint32_t)(levels - (s->job->may_build && levels > 1)));
}

static int32_t any_setting(state *s)
{
    return any_level(s, (int32_t)below(s, (uint32_t)s->net->devices));
}

/* A position in free_sites: one with a station, if a few tries find it. */
static int32_t pick(state *s, const int32_t *among, int32_t count, int wants_station)
{
    int32_t at = 0;
    for (int tries = wants_station ? 30 : 1; tries > 0; tries--) {
        at = (int32_t)below(s, (uint32_t)count);
        at = among ? among[at] : at;
        if (s->setting[s->job->free_sites[at]] != NONE)
            break;
    }
    return at;
}

static int32_t site_near(state *s, int32_t at, int wants_station)
{
    const request *job = s->job;
    int32_t count =
        wants_station ? job->near_count : 1 + (int32_t)below(s, (uint32_t)job->near_count);
    return job
        ->free_sites[pick(s, job->near + (int64_t)at * job->near_count, count, wants_station)];
}

static move propose(state *s)
{
    const request *job = s->job;
    int32_t levels = s->net->levels;
    move m = {0};
    uint32_t kind = job->may_build ? below(s, 100) : 0;
    int32_t at = pick(s, NULL, job->free_count, kind < 92), site = job->free_sites[at];
    int32_t own = s->setting[site];
    if (own == NONE) {
        if (job->may_build)
            add_change(s, &m, site, any_setting(s));
    } else if (kind < 12) {
        add_change(s, &m, site, any_level(s, own / levels));
    } else if (kind < 22) {
        add_change(s, &m, site, any_setting(s));
    } else if (kind < 27) {
        add_change(s, &m, site, NONE);
    } else if (kind < 72) { /* move the station, perhaps with another device */
        int32_t other = site_near(s, at, 0);
        add_change(s, &m, site, s->setting[other]);
        add_change(s, &m, other, kind < 60 ? any_level(s, own / levels) : any_setting(s));
    } else if (kind < 82) { /* two stations for one */
        add_change(s, &m, site, NONE);
        add_change(s, &m, site_near(s, at, 1), NONE);
        add_change(s, &m, site_near(s, at, 0), any_setting(s));
        return m;
    } else { /* a change here, made up for nearby */
        add_change(s, &m, site, kind < 87 ? NONE : any_setting(s));
        add_change(s, &m, site_near(s, at, kind < 89), any_setting(s));
    }
    if (below(s, 4) == 0) {
        int32_t other = site_near(s, at, 1);
        if (s->setting[other] != NONE)
            add_change(s, &m, other, any_level(s, s->setting[other] / levels));
    }
    return m;
}

typedef struct {
    double unreached, overload;
} prices;

static double penalised(const state *s, prices p)
{
    return s->cost + p.unreached * s->unreached + p.overload * s->overload;
}

/* Apply the move if it raises the penalised cost by no more than the allowance. */
static void try_move(state *s, const move *m, prices p, double allowance)
{
    double cost = s->cost, limit = penalised(s, p) + allowance;
    int32_t from[MOST_CHANGES];
    for (int n = 0; n < m->count; n++) {
        from[n] = s->setting[m->site[n]];
        cost += price(s, m->site[n], m->to[n]) - price(s, m->site[n], from[n]);
    }
    if (cost > limit)
        return;
    for (int n = 0; n < m->count; n++)
        shift_coverage(s, m->site[n], from[n], m->to[n]);
    if (cost + p.unreached * s->unreached <= limit) {
        double before = s->cost;
        s->cost = cost;
        for (int n = 0; n < m->count; n++)
            shift_traffic(s, m->site[n], from[n], m->to[n]);
        if (penalised(s, p) <= limit) {
            for (int n = 0; n < m->count; n++)
                s->setting[m->site[n]] = m->to[n];
            return;
        }
        s->cost = before;
        for (int n = 0; n < m->count; n++)
            shift_traffic(s, m->site[n], m->to[n], from[n]);
    }
    for (int n = 0; n < m->count; n++)
        shift_coverage(s, m->site[n], m->to[n], from[n]);
}

/* Let a station claim one of its points, which succeeds only where signals tie. */
static void try_tie(state *s, prices p, double allowance)
{
    int32_t site = s->job->free_sites[pick(s, NULL, s->job->free_count, 1)];
    if (s->setting[site] == NONE)
        return;
    const int64_t *span = s->net->heard_starts + option(s, site, s->setting[site]);
    if (span[0] == span[1])
        return;
    int32_t point =
        s->net->entry_point[s->net->heard[span[0] + below(s, (uint32_t)(span[1] - span[0]))]];
    int32_t before = s->preferred[point];
    double limit = penalised(s, p) + allowance;
    s->preferred[point] = site;
    reassign(s, point);
    if (penalised(s, p) > limit) {
        s->preferred[point] = before;
        reassign(s, point);
    }
}

static double violation(const state *s)
{
    return s->unreached + (s->overload > 1e-7 ? s->overload : 0);
}

/* Prices settle where the search is feasible part of the time. */
static double adapted(double price, int is_violated, double least, double most)
{
    return fmax(least, fmin(most, price * (is_violated ? 1.03 : 0.95)));
}

/* Anneal, and leave the state at the best point met: least violation first, then least cost. */
static void search(state *s, int32_t *best_setting, int32_t *best_preferred)
{
    const request *job = s->job;
    size_t points = (size_t)s->net->traffic_points;
    int has_ties = s->net->has_ties;
    double temperature = job->first_temperature, mean_traffic = 1e-9;
    double cooling =
        pow(job->last_temperature / temperature, (double)PRICE_PERIOD / (double)(job->moves + 1));
    for (size_t i = 0; i < points; i++)
        mean_traffic += job->traffic[i] / (double)points;
    prices p = {2 * temperature, 4 * temperature / mean_traffic};
    prices most = {300 * p.unreached, 300 * p.overload};
    double best_violation = INFINITY, best_cost = INFINITY, best_overload = 0;
    int32_t best_unreached = 0;

    for (int64_t step = 0;; step++) {
        double broken = violation(s);
        if (broken < best_violation - 1e-7 ||
            (broken < best_violation + 1e-7 && s->cost < best_cost - 1e-7)) {
            best_violation = broken, best_cost = s->cost;
            best_unreached = s->unreached, best_overload = s->overload;
            for (int32_t n = 0; n < job->free_count; n++)
                best_setting[n] = s->setting[job->free_sites[n]];
            if (has_ties)
                memcpy(best_preferred, s->preferred, points * sizeof *best_preferred);
        }
        if (step >= job->moves)
            break;
        if (step % PRICE_PERIOD == 0) {
            temperature *= cooling;
            /* While building, any violation calls for a higher price; else only a new one does. */
            int too_few = s->unreached > (job->may_build ? 0 : best_unreached);
            int too_full = s->overload > (job->may_build ? 0 : best_overload) + 1e-7;
            p.unreached = adapted(p.unreached, too_few, temperature / 10, most.unreached);
            p.overload =
                adapted(p.overload, too_full, temperature / 10 / mean_traffic, most.overload);
        }
        double allowance = -temperature * (double)logf((float)(below(s, 1u << 24) + 1) * 0x1p-24f);
        if (has_ties && below(s, 5) == 0) {
            try_tie(s, p, allowance);
        } else {
            move m = propose(s);
            try_move(s, &m, p, allowance);
        }
    }
    for (int32_t n = 0; n < job->free_count; n++)
        put(s, job->free_sites[n], best_setting[n]);
    if (has_ties) {
        memcpy(s->preferred, best_preferred, points * sizeof *best_preferred);
        for (size_t i = 0; i < points; i++)
            reassign(s, (int32_t)i);
    }
}

/* `setting` and `server` hold the start, and then the answer. Returns the answer's violation
 * (0 if it is feasible), or -1 if memory ran out. */
double emca_anneal(const network *net, const request *job, int32_t *setting, int32_t *server)
{
    size_t sites = (size_t)net->sites, points = (size_t)net->traffic_points;
    size_t free_count = (size_t)job->free_count, entries = (size_t)net->entry_starts[points];
    int32_t *whole =
        calloc(sites + 2 * points + free_count + (size_t)net->coverage_points, sizeof *whole);
    double *real = calloc(2 * sites, sizeof *real);
    uint64_t *on_air = calloc(entries / 64 + 1, sizeof *on_air);
    double broken = -1;
    if (whole && real && on_air) {
        int32_t *preferred = whole + sites, *best_preferred = preferred + points;
        int32_t *best_setting = best_preferred + points;
        state s = {.net = net,
                   .job = job,
                   .setting = whole,
                   .preferred = preferred,
                   .server = server,
                   .times_covered = best_setting + free_count,
                   .on_air = on_air,
                   .load = real,
                   .room = real + sites,
                   .unreached = net->coverage_points + net->traffic_points,
                   .random = job->seed | 1};
        for (size_t i = 0; i < points; i++)
            preferred[i] = server[i], server[i] = NONE;
        for (size_t j = 0; j < sites; j++)
            s.setting[j] = NONE;
        for (size_t j = 0; j < sites; j++)
            put(&s, (int32_t)j, setting[j]);
        if (free_count)
            search(&s, best_setting, best_preferred);
        memcpy(setting, s.setting, sites * sizeof *setting);
        broken = violation(&s);
    }
    free(whole);
    free(real);
    free(on_air);
    return broken;
}
