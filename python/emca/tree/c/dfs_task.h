/* A depth first search of some nodes, which can pause between any two of them. */
#ifndef EMCA_DFS_TASK_H
#define EMCA_DFS_TASK_H

#include "branching.h"
#include "leaf.h"

typedef struct {
    node **stack; /* the shallowest first */
    int32_t count, space;
    double cutoff;
    bool lists_every_choice; /* so a plan does not lower the cutoff */
    /* Since the task last reported. */
    plan best; /* its cost is INFINITY if none was found */
    int64_t work;
    bool gave_up; /* on a leaf */
    bool out_of_memory;
} dfs_task;

/* A thread's scratch space. Nothing in it carries over from node to node. */
typedef struct {
    subgradient_method bounding;
    leaf leaf_solver;
} workspace;

/* The task takes the node over. NULL stands for one that there was no memory for. */
void task_push(dfs_task *task, node *at);
node *task_take_shallowest(dfs_task *task);
void task_clear(dfs_task *task);

/* Search until the task has done `work`, has found a plan, or has no node left. */
void task_run(dfs_task *task, workspace *w, int64_t work, int64_t leaf_work);

#endif
