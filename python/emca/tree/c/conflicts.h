/* What fails in a slot whose stations are at their cheapest allowed levels, and how to fix it.
 *
 * A conflict is a point that nothing reaches, or a group of stations that cannot carry what it
 * attracts. Its repairs are the other allowed options, one of which any plan must run unless it
 * pays the conflict's penalty. Each conflict adds to the bound the least extra energy that its
 * repairs have left, and takes that much off all of them, so that no energy is counted twice. */
#ifndef EMCA_CONFLICTS_H
#define EMCA_CONFLICTS_H

#include "slot.h"

/* Sets `bound`, which is INFINITY if nothing can repair the slot. Stops early at `limit`. */
void conflicts_examine(slot *s, double limit);

#endif
