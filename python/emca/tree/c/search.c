/* The tree is searched by a fixed number of depth first tasks, in rounds. In a round each task does
 * a fixed amount of work on its own nodes. Between rounds, the tasks learn of each other's plans,
 * and idle ones steal nodes. Threads only share out the tasks, so their number, and their timing,
 * change nothing in the result. */
#include "search.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>

#include "dfs_task.h"

enum {
    TASKS = 8, /* the most threads that can be kept busy */
    /* A task's work in a round is a small part of that since the restart, so that idle tasks soon
     * get nodes; but long beside starting a thread, and short beside a user's patience. */
    ROUNDS_SO_FAR = 128,
    MIN_ROUND_WORK = 2000000,
    MAX_ROUND_WORK = 16000000
};

typedef struct {
    search *s;
    workspace scratch;
    pthread_t thread;
} worker;

struct search {
    const problem *p;
    arena owned;
    node *root;
    dfs_task tasks[TASKS];
    int32_t threads;
    worker workers[TASKS];
    plan best;
    int64_t work, work_at_restart;
    bool gave_up, out_of_memory;
    /* The current round. */
    atomic_int next_task;
    int64_t round_work, leaf_work;
};

static void *run_tasks(void *own)
{
    worker *w = own;
    search *s = w->s;
    for (int n = s->next_task++; n < TASKS; n = s->next_task++)
        task_run(&s->tasks[n], &w->scratch, s->round_work, s->leaf_work);
    return NULL;
}

/* Each idle task takes the shallowest node that another can spare. Returns how many have work. */
static int32_t steal_work(search *s)
{
    int32_t busy = 0;
    for (dfs_task *idle = s->tasks; idle < s->tasks + TASKS; idle++) {
        dfs_task *victim = NULL;
        for (dfs_task *task = s->tasks; task < s->tasks + TASKS && !idle->count; task++)
            if (task->count > 1 && (!victim || task->stack[0]->depth < victim->stack[0]->depth))
                victim = task;
        if (victim)
            task_push(idle, task_take_shallowest(victim));
        busy += idle->count > 0;
    }
    return busy;
}

static void run_round(search *s, int32_t busy_tasks)
{
    int32_t started = 1;
    int64_t work = (s->work - s->work_at_restart) / ROUNDS_SO_FAR;
    work = work < MAX_ROUND_WORK ? work : MAX_ROUND_WORK;
    s->round_work = work > MIN_ROUND_WORK ? work : MIN_ROUND_WORK;
    s->next_task = 0;
    while (started < s->threads && started < busy_tasks &&
           !pthread_create(&s->workers[started].thread, NULL, run_tasks, &s->workers[started]))
        started++;
    run_tasks(&s->workers[0]);
    while (--started)
        pthread_join(s->workers[started].thread, NULL);
}

/* Returns whether a task found a plan. Of equal ones, the first task's is taken. The others are
 * dropped; or, if every choice is wanted, they wait for their turn. */
static bool gather(search *s)
{
    double cutoff = INFINITY;
    dfs_task *finder = NULL;
    for (dfs_task *task = s->tasks; task < s->tasks + TASKS; task++) {
        if (task->best.cost < (finder ? finder->best.cost : INFINITY))
            finder = task;
        cutoff = lesser(cutoff, task->cutoff);
        s->work += task->work;
        s->gave_up |= task->gave_up;
        s->out_of_memory |= task->out_of_memory;
    }
    if (finder)
        plan_copy(s->p, &s->best, &finder->best);
    for (dfs_task *task = s->tasks; task < s->tasks + TASKS; task++) {
        task->cutoff = cutoff;
        if (task == finder || !task->lists_every_choice)
            task->best.cost = INFINITY;
        task->work = 0;
        task->gave_up = false;
    }
    return finder != NULL;
}

search_status emca_advance(search *s, double cutoff, int64_t pause_at, int64_t leaf_work)
{
    s->leaf_work = leaf_work;
    for (dfs_task *task = s->tasks; task < s->tasks + TASKS; task++)
        task->cutoff = lesser(task->cutoff, cutoff);
    if (gather(s))
        return FOUND_PLAN;
    for (int32_t busy = steal_work(s); busy && !s->out_of_memory; busy = steal_work(s)) {
        if (s->work >= pause_at || s->p->must_stop())
            return PAUSED;
        run_round(s, busy);
        if (gather(s))
            return FOUND_PLAN;
    }
    gather(s);
    if (s->out_of_memory)
        return NO_MEMORY;
    return s->gave_up ? INCOMPLETE : FINISHED;
}

void emca_restart(search *s, double threshold, bool lists_every_choice)
{
    for (dfs_task *task = s->tasks; task < s->tasks + TASKS; task++) {
        task_clear(task);
        task->cutoff = threshold;
        task->lists_every_choice = lists_every_choice;
    }
    s->gave_up = false;
    s->work_at_restart = s->work;
    task_push(&s->tasks[0], node_copy(s->p, s->root));
}

double emca_bound_root(search *s, double cutoff, int32_t iterations, double target_offset)
{
    subgradient_method *sg = &s->workers[0].scratch.bounding;
    sg->rp.work = 0;
    double bound = subgradient_bound(sg, s->root, cutoff, iterations, target_offset);
    s->work += sg->rp.work;
    return sg->out_of_memory ? NAN : bound;
}

void emca_root_multipliers(search *s, const root_multipliers *out)
{
    const problem *p = s->p;
    const instance *inst = p->inst;
    const reduced_problem *rp = &s->workers[0].scratch.bounding.rp;
    const relaxation *r = &s->workers[0].scratch.bounding.r;
    for (int32_t n = 0; n < rp->cover_count; n++)
        out->cover_multiplier[cover_id(p, rp->cover_rows[n].period, rp->cover_rows[n].point)] =
            r->multiplier[n];
    for (int32_t n = 0; n < rp->arc_count; n++) {
        int64_t period = rp->columns[rp->arcs[n].column].period;
        int64_t at = period * inst->entry_starts[inst->traffic_points] + rp->arcs[n].entry;
        out->profit[at] = r->profit[n];
        out->closest_cost[at] = r->closest_cost[n];
    }
    for (int32_t o = 0; o < p->periods.count * inst->sites * inst->devices * inst->levels; o++)
        if (rp->column_of[o] != NONE)
            out->reduced_cost[o] = r->reduced_cost[rp->column_of[o]];
}

void emca_root_devices(const search *s, double *mean_built, double *reduced_cost)
{
    const subgradient_method *sg = &s->workers[0].scratch.bounding;
    const reduced_problem *rp = &sg->rp;
    for (int32_t n = 0; n < rp->pair_count; n++) {
        int32_t pair = rp->pairs[n];
        span columns = columns_of_pair(rp, n, 0);
        for (int32_t c = columns.first; c < columns.end; c++)
            mean_built[pair] += sg->mean_runs[c];
        reduced_cost[pair] = sg->r.pair_cost[n] - sg->r.site_cost[pair / s->p->inst->devices];
    }
}

search *emca_search_new(const problem *p, int32_t threads)
{
    search *s = calloc(1, sizeof *s);
    if (!s)
        return NULL;
    s->p = p;
    s->threads = threads < TASKS ? threads : TASKS;
    s->root = node_root(p);
    plan_allocate(&s->best, p, &s->owned);
    for (dfs_task *task = s->tasks; task < s->tasks + TASKS; task++)
        plan_allocate(&task->best, p, &s->owned);
    for (worker *w = s->workers; w < s->workers + s->threads; w++) {
        w->s = s;
        subgradient_allocate(&w->scratch.bounding, p, &s->owned);
        leaf_allocate(&w->scratch.leaf_solver, p, &s->owned);
    }
    if (s->root && !s->owned.out_of_memory)
        return s;
    emca_search_free(s);
    return NULL;
}

void emca_search_free(search *s)
{
    for (dfs_task *task = s->tasks; task < s->tasks + TASKS; task++) {
        task_clear(task);
        free(task->stack);
    }
    node_free(s->root);
    arena_release(&s->owned);
    free(s);
}

const plan *emca_best_plan(const search *s)
{
    return &s->best;
}

int64_t emca_work(const search *s)
{
    return s->work;
}
