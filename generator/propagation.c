/* Path loss, and from it the coverage and quality matrices. */
#include <math.h>
#include <stdlib.h>

#include "emca_generator.h"

/* The logarithm has no value at the mast itself. */
static const double NEAREST_M = 1.0;

static double loss_at_one_km(const emca_radio *radio)
{
    double log_f = log10(radio->frequency_mhz);
    double mobile = (1.1 * log_f - 0.7) * radio->mobile_height_m - (1.56 * log_f - 0.8);
    return 46.3 + 33.9 * log_f - 13.82 * log10(radio->station_height_m) - mobile -
           radio->correction_db;
}

static double loss_per_decade(const emca_radio *radio)
{
    return 44.9 - 6.55 * log10(radio->station_height_m);
}

double emca_path_loss_db(const emca_radio *radio, double distance_m)
{
    return loss_at_one_km(radio) +
           loss_per_decade(radio) * log10(fmax(distance_m, NEAREST_M) / 1000);
}

double emca_range_m(const emca_radio *radio, double power_dbm)
{
    double budget = power_dbm + radio->link_gain_db - radio->threshold_dbm;
    return 1000 * pow(10, (budget - loss_at_one_km(radio)) / loss_per_decade(radio));
}

/* Sites sorted by strip, then by x, so that a point looks only at those near it. */
typedef struct {
    double strip, x;
    int32_t site;
} placed_site;

static int compare_places(const void *left, const void *right)
{
    const placed_site *a = left, *b = right;
    if (a->strip != b->strip)
        return a->strip < b->strip ? -1 : 1;
    return (a->x > b->x) - (a->x < b->x);
}

static int compare_sites(const void *left, const void *right)
{
    int32_t a = *(const int32_t *)left, b = *(const int32_t *)right;
    return (a > b) - (a < b);
}

static int32_t first_not_before(const placed_site *placed, int32_t count, placed_site key)
{
    int32_t low = 0, high = count;
    while (low < high) {
        int32_t middle = low + (high - low) / 2;
        if (compare_places(&placed[middle], &key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static int32_t sites_near(const placed_site *placed, int32_t sites, const double *xy, double range,
                          int32_t *near)
{
    int32_t count = 0;
    for (int step = -1; step <= 1; step++) {
        placed_site from = {floor(xy[1] / range) + step, xy[0] - range, 0};
        for (int32_t at = first_not_before(placed, sites, from);
             at < sites && count < sites && placed[at].strip == from.strip &&
             placed[at].x <= xy[0] + range;
             at++)
            near[count++] = placed[at].site;
    }
    qsort(near, (size_t)count, sizeof *near, compare_sites);
    return count;
}

int64_t emca_reach(const emca_radio *radio, int32_t sites, const double *site_xy, int32_t points,
                   const double *point_xy, int64_t max_pairs, int64_t *starts, int32_t *options,
                   double *quality)
{
    double range = NEAREST_M;
    for (int32_t s = 0; s < radio->settings; s++)
        range = fmax(range, emca_range_m(radio, radio->power_dbm[s]) * 1.001);

    placed_site *placed = malloc(((size_t)sites + 1) * sizeof *placed);
    int32_t *near = malloc(((size_t)sites + 1) * sizeof *near);
    if (!placed || !near) {
        free(placed);
        free(near);
        return EMCA_NO_MEMORY;
    }
    for (int32_t j = 0; j < sites; j++)
        placed[j] = (placed_site){floor(site_xy[2 * j + 1] / range), site_xy[2 * j], j};
    qsort(placed, (size_t)sites, sizeof *placed, compare_places);

    int64_t pairs = starts[0] = 0;
    for (int32_t i = 0; i < points && pairs <= max_pairs; i++) {
        const double *xy = point_xy + 2 * i;
        int32_t count = sites_near(placed, sites, xy, range, near);
        for (int32_t n = 0; n < count; n++) {
            double dx = site_xy[2 * near[n]] - xy[0], dy = site_xy[2 * near[n] + 1] - xy[1];
            double distance = sqrt(dx * dx + dy * dy);
            if (distance > range)
                continue;
            double gain = radio->link_gain_db - emca_path_loss_db(radio, distance);
            for (int32_t s = 0; s < radio->settings; s++) {
                /* Six decimals hide the last bits, in which maths libraries differ. */
                double signal = round((radio->power_dbm[s] + gain) * 1e6) / 1e6;
                if (signal < radio->threshold_dbm)
                    continue;
                if (options)
                    options[pairs] = near[n] * radio->settings + s;
                if (quality)
                    quality[pairs] = signal;
                pairs++;
            }
        }
        starts[i + 1] = pairs;
    }
    free(placed);
    free(near);
    return pairs > max_pairs ? EMCA_TOO_MANY_PAIRS : pairs;
}
