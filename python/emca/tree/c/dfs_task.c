#include "dfs_task.h"

#include <math.h>
#include <string.h>

enum { NODE_WORK = 1500 }; /* copying a node, and choosing how to branch */

void task_push(dfs_task *task, node *at)
{
    if (at && task->count == task->space) {
        node **larger = realloc(task->stack, (size_t)(2 * task->space + 1) * sizeof *larger);
        if (larger) {
            task->stack = larger;
            task->space = 2 * task->space + 1;
        }
    }
    if (at && task->count < task->space) {
        task->stack[task->count++] = at;
        return;
    }
    task->out_of_memory = true;
    node_free(at);
}

void task_clear(dfs_task *task)
{
    while (task->count)
        node_free(task->stack[--task->count]);
}

node *task_take_shallowest(dfs_task *task)
{
    node *taken = task->stack[0];
    task->count--;
    memmove(task->stack, task->stack + 1, (size_t)task->count * sizeof *task->stack);
    return taken;
}

static void solve_leaf(dfs_task *task, leaf *l, const node *at, double bound, int64_t leaf_work)
{
    const problem *p = l->p;
    if (p->block.option_cost) {
        task->best.cost = bound;
    } else {
        work_counter counter = {
            .limit = leaf_work, .next_poll = POLL_INTERVAL, .must_stop = p->must_stop};
        if (leaf_solve(l, at, task->cutoff, &counter))
            plan_copy(p, &task->best, &l->found);
        task->gave_up |= l->gave_up;
        task->work += counter.done;
    }
    if (!task->lists_every_choice)
        task->cutoff =
            lesser(task->cutoff, task->best.cost * (1 - p->relative_gap) - p->absolute_gap);
}

/* The up branch is searched first, since it leads to plans. */
static void branch(dfs_task *task, const problem *p, node *at, branching_decision decision)
{
    node *up = node_copy(p, at);
    if (up)
        branching_apply(p, up, decision, true);
    branching_apply(p, at, decision, false);
    task_push(task, at);
    task_push(task, up);
}

void task_run(dfs_task *task, workspace *w, int64_t work, int64_t leaf_work)
{
    subgradient_method *bounding = &w->bounding;
    while (task->count && task->work < work && task->best.cost == INFINITY &&
           !task->out_of_memory) {
        node *at = task->stack[--task->count];
        bounding->rp.work = NODE_WORK;
        double bound = subgradient_bound(bounding, at, task->cutoff, WHILE_PROMISING, 0);
        task->work += bounding->rp.work;
        task->out_of_memory |= bounding->out_of_memory;
        branching_decision decision;
        if (bound < task->cutoff && branching_choose(bounding, at, &decision)) {
            branch(task, bounding->rp.p, at, decision);
            continue;
        }
        if (bound < task->cutoff)
            solve_leaf(task, &w->leaf_solver, at, bound, leaf_work);
        node_free(at);
    }
}
