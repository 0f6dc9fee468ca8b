/* Drives the generator through its corners, for the address and undefined-behaviour sanitizers. */
#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "emca_generator.h"

static int32_t exercise(int32_t sites, int32_t ttps, int32_t ctps, double side, int32_t hot_spots)
{
    const double power[] = {43, 40, -INFINITY, 21, 18, -INFINITY};
    emca_radio radio = {2600, 12, 1.5, 0, 7, -102, 6, power};
    emca_scenario scenario = {sites, ttps,      ctps,  1,   UINT64_MAX, 20, hot_spots > 0,
                              side,  5000,      20000, 15,  35,         1,  1,
                              210,   hot_spots, 600,   0.5, 0.7,        1};
    emca_layout layout = {malloc(2 * sites * sizeof(double)), malloc(2 * ttps * sizeof(double)),
                          malloc(2 * ctps * sizeof(double)), malloc(sites * sizeof(double)),
                          malloc(ttps * sizeof(double))};
    int32_t outcome = emca_generate(&scenario, &radio, &layout);

    int64_t *starts = malloc((ctps + 1) * sizeof *starts);
    int64_t pairs = emca_reach(&radio, sites, layout.site_xy, ctps, layout.ctp_xy, INT64_MAX,
                               starts, NULL, NULL);
    int32_t *options = malloc(pairs * sizeof *options);
    double *quality = malloc(pairs * sizeof *quality);
    assert(emca_reach(&radio, sites, layout.site_xy, ctps, layout.ctp_xy, pairs, starts, options,
                      quality) == pairs);
    assert(emca_reach(&radio, sites, layout.site_xy, ctps, layout.ctp_xy, pairs - 1, starts, NULL,
                      NULL) == EMCA_TOO_MANY_PAIRS);

    void *blocks[] = {layout.site_xy,         layout.ttp_xy, layout.ctp_xy, layout.site_cost,
                      layout.nominal_traffic, starts,        options,       quality};
    for (size_t n = 0; n < sizeof blocks / sizeof *blocks; n++)
        free(blocks[n]);
    return outcome;
}

int main(void)
{
    assert(exercise(1, 1, 1, 200, 0) == 1);
    assert(exercise(30, 40, 400, 4000, 0) > 0);
    assert(exercise(500, 150, 5003, 8000, 5) > 0);
    assert(exercise(2, 3, 7, 50000, 1) == EMCA_NOT_COVERED);
    assert(exercise(1, 100, 2, 200, 0) == EMCA_NOT_ENOUGH_CAPACITY);
    return 0;
}
