/* Positions, site costs, traffic, and the feasibility check. */
#include <math.h>
#include <stddef.h>

#include "emca_generator.h"

/* SplitMix64 (Steele, Lea and Flood, 2014): rand() differs from one C library to the next. */
static const uint64_t STRIDE = 0x9E3779B97F4A7C15u;

static uint64_t next_bits(uint64_t *state)
{
    uint64_t bits = *state += STRIDE;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9u;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBu;
    return bits ^ (bits >> 31);
}

static double uniform(uint64_t *state)
{
    return (double)(next_bits(state) >> 11) * 0x1p-53;
}

/* Nearly normal, from additions alone, so that it is the same on every machine. */
static double bell(uint64_t *state)
{
    double sum = -6;
    for (int n = 0; n < 12; n++)
        sum += uniform(state);
    return sum;
}

static double on_steps(uint64_t *state, double low, double high, double step)
{
    return low + step * floor(uniform(state) * (floor((high - low) / step + 1e-9) + 1));
}

static double to_decimetres(double metres)
{
    return round(metres * 10) / 10;
}

static uint64_t stream(const emca_scenario *scenario, int32_t draw, int32_t purpose)
{
    int32_t parts[] = {scenario->traffic_points,
                       scenario->sites,
                       scenario->coverage_points,
                       scenario->index,
                       draw,
                       purpose};
    uint64_t state = scenario->seed;
    for (size_t n = 0; n < sizeof parts / sizeof *parts; n++) {
        uint64_t mixed = next_bits(&state);
        state = mixed ^ (uint64_t)parts[n];
    }
    return state;
}

/* Hot spot centres come from a stream that sites and traffic share. */
static void scatter(const emca_scenario *scenario, uint64_t *state, uint64_t centres,
                    double hot_share, int32_t count, double *xy)
{
    double side = scenario->side_m;
    for (int32_t n = 0; n < count; n++) {
        int is_hot = scenario->hot_spots > 0 && uniform(state) < hot_share;
        uint64_t spot = is_hot ? next_bits(state) % (uint64_t)scenario->hot_spots : 0;
        uint64_t centre = centres + 2 * spot * STRIDE;
        for (int axis = 0; axis < 2; axis++) {
            double at = side * uniform(state);
            if (is_hot) {
                at = side * (0.15 + 0.7 * uniform(&centre));
                at += scenario->hot_spot_spread_m * bell(state);
                at = fabs(remainder(at, 2 * side)); /* reflect at the border */
            }
            xy[2 * n + axis] = to_decimetres(at);
        }
    }
}

static double grid_line(const emca_scenario *scenario, int64_t line, int64_t lines)
{
    double share = scenario->grid_on_border && lines > 1 ? (double)line / (double)(lines - 1)
                                                         : ((double)line + 0.5) / (double)lines;
    return to_decimetres(scenario->side_m * share);
}

/* A count that is no square gives columns whose lengths differ by one. */
static void lay_grid(const emca_scenario *scenario, double *xy)
{
    int64_t points = scenario->coverage_points, columns = llround(sqrt((double)points));
    for (int64_t column = 0; column < columns; column++) {
        int64_t rows = points * (column + 1) / columns - points * column / columns;
        for (int64_t row = 0; row < rows; row++) {
            *xy++ = grid_line(scenario, column, columns);
            *xy++ = grid_line(scenario, row, rows);
        }
    }
}

void emca_draw(const emca_scenario *scenario, int32_t draw, const emca_layout *layout)
{
    uint64_t centres = stream(scenario, draw, 0), state = stream(scenario, draw, 1);
    if (draw == 1)
        lay_grid(scenario, layout->ctp_xy);
    scatter(scenario, &state, centres, scenario->hot_site_share, scenario->sites, layout->site_xy);
    scatter(scenario, &state, centres, scenario->hot_traffic_share, scenario->traffic_points,
            layout->ttp_xy);
    for (int32_t j = 0; j < scenario->sites; j++)
        layout->site_cost[j] =
            on_steps(&state, scenario->site_cost_min, scenario->site_cost_max, 1);
    for (int32_t i = 0; i < scenario->traffic_points; i++)
        layout->nominal_traffic[i] =
            on_steps(&state, scenario->traffic_min, scenario->traffic_max, scenario->traffic_step);
}

/* 0 if some site reaches every point, or an emca_error. */
static int32_t check_reach(const emca_radio *radio, int32_t sites, const double *site_xy,
                           int32_t points, const double *xy)
{
    /* In batches, so that a hopeless draw is dropped at its first gap. */
    enum { BATCH = 4096 };
    int64_t starts[BATCH + 1];
    for (int32_t first = 0; first < points; first += BATCH) {
        int32_t count = points - first < BATCH ? points - first : BATCH;
        if (emca_reach(radio, sites, site_xy, count, xy + 2 * first, INT64_MAX, starts, NULL,
                       NULL) < 0)
            return EMCA_NO_MEMORY;
        for (int32_t i = 0; i < count; i++)
            if (starts[i] == starts[i + 1])
                return EMCA_NOT_COVERED;
    }
    return 0;
}

static int32_t check_feasibility(const emca_scenario *scenario, const emca_radio *radio,
                                 const emca_layout *layout)
{
    double traffic = 0;
    for (int32_t i = 0; i < scenario->traffic_points; i++)
        traffic += layout->nominal_traffic[i] * scenario->peak_fraction;
    if (traffic > scenario->sites * scenario->largest_capacity)
        return EMCA_NOT_ENOUGH_CAPACITY;
    int32_t error = check_reach(radio, scenario->sites, layout->site_xy, scenario->coverage_points,
                                layout->ctp_xy);
    return error ? error
                 : check_reach(radio, scenario->sites, layout->site_xy, scenario->traffic_points,
                               layout->ttp_xy);
}

int32_t emca_generate(const emca_scenario *scenario, const emca_radio *radio,
                      const emca_layout *layout)
{
    int32_t error = EMCA_NOT_COVERED;
    for (int32_t draw = scenario->first_draw; draw <= scenario->last_draw; draw++) {
        emca_draw(scenario, draw, layout);
        error = check_feasibility(scenario, radio, layout);
        if (!error)
            return draw;
        if (error == EMCA_NO_MEMORY)
            break;
    }
    return error;
}
