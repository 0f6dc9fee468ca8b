/* Branch and bound over devices. Once they are chosen, each slot is solved on its own. */
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "lagrange.h"
#include "slot.h"
double P[16]={2,4,0.7,0.02,0.92,30,0,0.3,0,0,1,0,1};

enum { SHARED_DEPTH = 9 };

/* One pass over everything cheaper than `threshold`, shared by any number of threads. */
typedef struct {
    const network *net;
    slot_list layers, slots; /* the first layer is the first slot */
    const double *root_price;
    double threshold;
    volatile double incumbent; /* the caller lowers it as it accepts solutions */
    volatile int32_t stop;
    atomic_int next_subtree;
    void (*found)(const int32_t *device, const int32_t *level, const int32_t *server);
} pass;

typedef struct {
    pass *shared;
    view *seen;
    relaxation *relaxed;
    int32_t *device, *level, *server;
    int32_t subtrees_seen, own_subtree, out_of_memory;
    int64_t nodes, leaves;
} walker;

static double cutoff_of(const walker *w)
{
    return fmin(w->shared->threshold, w->shared->incumbent);
}

/* Solve the slots of the devices in w->device, and report the plan if it is a better one. */
static void complete(walker *w, const node *at)
{
    pass *p = w->shared;
    const network *net = p->net;
    int32_t settings = net->devices * net->levels;
    slot_solver *solver = slot_solver_new(net, w->device, &p->stop);
    double *least = calloc((size_t)p->slots.count, sizeof *least), left = cutoff_of(w);
    w->out_of_memory |= !solver || !least;
    w->leaves++;
    for (int32_t j = 0; j < net->sites && !w->out_of_memory; j++)
        if (w->device[j] != NONE) {
            left -= net->gamma[j * net->devices + w->device[j]];
            for (int32_t t = 0; t < p->slots.count; t++) {
                const double *energy = p->slots.energy + t * settings + w->device[j] * net->levels;
                double cheapest = energy[0];
                for (int32_t l = 1; l < net->levels; l++)
                    cheapest = fmin(cheapest, energy[l]);
                least[t] += cheapest, left -= cheapest;
            }
        }
    for (int32_t t = 0; t < p->slots.count && left > 0 && !w->out_of_memory; t++) {
        left += least[t];
        left -= slot_solve(solver, p->slots.traffic + t * net->traffic_points, p->slots.energy + t * settings,
                           t ? NULL : at->open, least[t], left, w->level + t * net->sites,
                           w->server + t * net->traffic_points);
    }
    if (left > 0 && !w->out_of_memory)
        p->found(w->device, w->level, w->server);
    slot_solver_free(solver);
    free(least);
}

/* A question with two answers: at most `count` of a device, or a site among some options. */
typedef struct {
    int32_t device, count, first_option, last_option;
} split;

static int split_on_count(const walker *w, const node *at, split *chosen)
{
    const network *net = w->shared->net;
    const double *usage = relaxation_usage(w->relaxed);
    for (int32_t k = 0; k < net->devices && k < P[6]; k++)
        if (at->fewest[k] < at->most[k]) {
            double built = 0;
            for (int32_t j = 0; j < net->sites; j++)
                for (int32_t l = 0; l < net->levels; l++)
                    built += usage[(j * net->devices + k) * net->levels + l];
            *chosen = (split){k, (int32_t)fmax(at->fewest[k], fmin(built, at->most[k] - 1)), NONE, NONE};
            return 1;
        }
    return 0;
}

static double price_per_helper(const view *v, const node *at, int32_t row)
{
    return at->price[row] > 0 ? at->price[row] / (v->row_end[row] - v->row_start[row]) : 0;
}

/* How much an option does for rows that few others can help: ruling it out raises the bound. */
static double scarcity(const view *v, const node *at, int32_t option)
{
    const network *net = v->net;
    double sum = 0;
    for (int32_t t = 0; t < v->layers; t++)
        for (int64_t n = net->covered_starts[option]; n < net->covered_starts[option + 1]; n++)
            sum += price_per_helper(v, at, t * v->layer_rows + net->covered[n]);
    for (int64_t n = net->heard_starts[option]; n < net->heard_starts[option + 1]; n++)
        sum += price_per_helper(v, at, net->coverage_points + net->entry_point[net->heard[n]]);
    return sum*1000;
}

/* Choose a question about a site. Returns 0, with w->device filled, if every site is decided. */
static int split_on_site(walker *w, const node *at, split *chosen)
{
    const network *net = w->shared->net;
    const double *usage = relaxation_usage(w->relaxed);
    int32_t levels = net->levels, awake = levels > 1 ? levels - 1 : 1, undecided = 0;
    double best = -1;
    for (int32_t j = 0; j < net->sites; j++) {
        int32_t choices = at->may_be_empty[j], pairs = choices;
        w->device[j] = NONE;
        for (int32_t o = j * net->devices * levels; o < (j + 1) * net->devices * levels; o++)
            if (at->open[o]) {
                choices++;
                pairs += w->device[j] != o / levels % net->devices;
                w->device[j] = o / levels % net->devices;
            }
        undecided |= pairs > 1;
        for (int32_t pair = j * net->devices; pair < (j + 1) * net->devices && choices > 1; pair++) {
            int32_t first = pair * levels, open = 0;
            double used = 0, weight = pow(net->gamma[pair] + 1, 1+P[9]);
 if (P[10]>0) { double sc=0; for (int32_t o = first; o < first + awake; o++) if (usage[o]>0) sc=fmax(sc,scarcity(w->seen, at, o)); weight*=pow(sc+1,P[10]); }
            for (int32_t o = first; o < first + awake; o++)
                open += at->open[o], used += usage[o];
            split candidates[2] = {{NONE, 0, first, first + awake - 1}, {NONE, 0, first + awake, first + awake}};
            double scores[2] = {-1, -1};
            if (open && open < choices)
                scores[0] = weight * (1e-3 + used * (1 - P[7] * used));
            else if (open > 1 && P[8] > 0) {
                int32_t top = first;
                while (!at->open[top]) top++;
                candidates[0].last_option = top;
                scores[0] = weight * P[8];
            }
            if (levels > 1 && at->open[first + awake] && pairs > 1)
                scores[1] = weight * (1e-4 + usage[first + awake] * (1 - P[7] * usage[first + awake]));
            for (int n = 0; n < 2; n++)
                if (scores[n] > best)
                    best = scores[n], *chosen = candidates[n];
        }
    }
    return undecided;
}

static void answer(const network *net, node *at, split question, int yes)
{
    if (question.device != NONE) {
        if (yes)
            at->most[question.device] = question.count;
        else
            at->fewest[question.device] = question.count + 1;
        return;
    }
    int32_t settings = net->devices * net->levels, site = question.first_option / settings;
    at->may_be_empty[site] &= !yes;
    for (int32_t o = site * settings; o < (site + 1) * settings; o++)
        if ((question.first_option <= o && o <= question.last_option) != yes)
            at->open[o] = 0;
}

/* Every thread walks the same top of the tree, and takes the subtrees under it by ticket. */
static int is_ours(walker *w)
{
    if (w->own_subtree < w->subtrees_seen)
        w->own_subtree = atomic_fetch_add(&w->shared->next_subtree, 1);
    return w->own_subtree == w->subtrees_seen++;
}

static void explore(walker *w, node *at, int64_t depth)
{
    pass *p = w->shared;
    for (; !p->stop && !w->out_of_memory; depth++) {
        if (depth == SHARED_DEPTH && !is_ours(w))
            return;
        double cutoff = depth < SHARED_DEPTH ? p->threshold : cutoff_of(w);
        w->nodes++;
        if (relaxation_bound(w->relaxed, at, cutoff, (int32_t)(depth < SHARED_DEPTH ? P[5] * 3 : P[5]), &p->stop) >= cutoff)
            return;
        split question = {0};
        if (!split_on_site(w, at, &question)) {
            complete(w, at);
            return;
        }
        split_on_count(w, at, &question);
        node *child = node_new(w->seen, at);
        if (child) {
            answer(p->net, child, question, 1);
            explore(w, child, depth + 1);
        }
        w->out_of_memory |= !child;
        free(child);
        answer(p->net, at, question, 0);
    }
}

/* Take part in a pass. Returns the number of nodes that this thread saw, or -1 if memory ran out. */
int64_t emca_search(pass *p)
{
    const network *net = p->net;
    size_t sites = (size_t)net->sites, slots = (size_t)p->slots.count;
    view *seen = view_new(net, p->layers.count);
    node *root = seen ? node_new(seen, NULL) : NULL;
    walker w = {.shared = p, .seen = seen, .relaxed = seen ? relaxation_new(seen, &p->layers) : NULL, .own_subtree = NONE,
                .device = calloc(sites + slots * (sites + (size_t)net->traffic_points), sizeof(int32_t))};
    w.out_of_memory = !root || !w.relaxed || !w.device;
    if (!w.out_of_memory) {
        w.level = w.device + sites, w.server = w.level + slots * sites;
        memcpy(root->price, p->root_price, (size_t)((char *)root->fewest - (char *)root->price));
        explore(&w, root, 0);
    }
    free(root);
    free(w.device);
    free(w.relaxed);
    free(seen);
    P[15]=w.leaves;
    return w.out_of_memory ? -1 : w.nodes;
}

/* The bound with nothing decided; `price` holds the start and then the answer. NAN: no memory. */
double emca_root_bound(pass *p, int32_t iterations, double *price)
{
    view *seen = view_new(p->net, p->layers.count);
    node *root = seen ? node_new(seen, NULL) : NULL;
    relaxation *relaxed = seen ? relaxation_new(seen, &p->layers) : NULL;
    double bound = NAN;
    if (root && relaxed) {
        size_t bytes = (size_t)((char *)root->fewest - (char *)root->price);
        memcpy(root->price, price, bytes);
        bound = fmin(p->threshold, relaxation_bound(relaxed, root, p->threshold, iterations, &p->stop));
        memcpy(price, root->price, bytes);
    }
    free(root);
    free(relaxed);
    free(seen);
    return bound;
}
