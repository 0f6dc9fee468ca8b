/* The instance generator of Raco (2014), Section 6.1.
 *
 * The caller owns every array. Positions are x, y pairs in metres. A "setting" is one
 * (device, level); an "option" is site * settings + setting. */
#ifndef EMCA_GENERATOR_H
#define EMCA_GENERATOR_H

#include <stdint.h>

enum emca_error {
    EMCA_NO_MEMORY = -1,
    EMCA_TOO_MANY_PAIRS = -2,
    EMCA_NOT_COVERED = -3,
    EMCA_NOT_ENOUGH_CAPACITY = -4
};

typedef struct {
    double frequency_mhz;
    double station_height_m;
    double mobile_height_m;
    double correction_db; /* C_m in (6.1) */
    double link_gain_db;
    double threshold_dbm;
    int32_t settings;
    const double *power_dbm; /* per setting; -INFINITY is sleep */
} emca_radio;

typedef struct {
    int32_t sites, traffic_points, coverage_points;
    int32_t index; /* the last part of the instance's name */
    uint64_t seed;
    int32_t last_draw;
    int32_t grid_on_border; /* 0: cell centres */
    double side_m;
    double site_cost_min, site_cost_max;
    double traffic_min, traffic_max, traffic_step;
    double peak_fraction;    /* of nominal traffic, in the busiest slot */
    double largest_capacity; /* of any device */
    int32_t hot_spots;
    double hot_spot_spread_m;
    double hot_site_share, hot_traffic_share;
    int32_t first_draw;
} emca_scenario;

typedef struct {
    double *site_xy, *ttp_xy, *ctp_xy;
    double *site_cost, *nominal_traffic;
} emca_layout;

/* COST-231 Hata, equations (6.1) and (6.2). */
double emca_path_loss_db(const emca_radio *radio, double distance_m);

/* The distance at which a transmitter falls to the threshold. */
double emca_range_m(const emca_radio *radio, double power_dbm);

/* The options that reach each point, in compressed rows: starts has points + 1 entries.
 * Call it with options NULL to count, then again to fill; quality may be NULL.
 * Returns the number of pairs, or an emca_error. */
int64_t emca_reach(const emca_radio *radio, int32_t sites, const double *site_xy, int32_t points,
                   const double *point_xy, int64_t max_pairs, int64_t *starts, int32_t *options,
                   double *quality);

/* One draw of positions, costs and traffic, with no check. Draws count from 1.
 * The first lays the grid of coverage points, and later ones leave it as it is. */
void emca_draw(const emca_scenario *scenario, int32_t draw, const emca_layout *layout);

/* Go from the first draw to the last, until the feasibility check passes.
 * Returns the draw that did, or an emca_error. */
int32_t emca_generate(const emca_scenario *scenario, const emca_radio *radio,
                      const emca_layout *layout);

#endif
