/* Method time: look the force up once a step, and hold it. */
#include <math.h>

#include "railmpc_private.h"

#define PENALTY 1000.0 /* J/kg per unit of distance outside a region, since optimal paths ride region edges */
#define OUTSIDE 0.1    /* scaled distance from the nearest region at which a state has left the law */
#define GRACE 0.3      /* s of lateness that buy no traction in the last step */

typedef struct {
    double x, y;
} point;

/* A region evaluated at its nearest point to a state, because gains are too high to extrapolate. */
typedef struct {
    double score, input, speed_gap, position_gap;
} candidate;

/* The nearest point of an anticlockwise polygon. */
static point nearest(const float *vertices, uint32_t count, point to) {
    point best = to;
    double least = INFINITY;
    bool inside = true;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t j = i + 1 < count ? i + 1 : 0;
        double ax = vertices[2 * i], ay = vertices[2 * i + 1];
        double ex = vertices[2 * j] - ax, ey = vertices[2 * j + 1] - ay, px = to.x - ax, py = to.y - ay;
        double along = lower(higher((px * ex + py * ey) / higher(ex * ex + ey * ey, 1e-300), 0), 1);
        double gap_x = along * ex - px, gap_y = along * ey - py, distance = gap_x * gap_x + gap_y * gap_y;
        inside = inside && ex * py - ey * px >= 0;
        if (distance < least) {
            least = distance;
            best.x = ax + along * ex;
            best.y = ay + along * ey;
        }
    }
    return inside ? to : best;
}

static candidate evaluate(const railmpc_tables *law, uint32_t region, double speed, double position) {
    const float *frame = law->frame + 4 * region, *u = law->input + 3 * region, *q = law->cost + 6 * region;
    uint32_t first = law->region_vertices[region];
    double dv = speed - frame[0], ds = position - frame[1], cosine = frame[2], sine = frame[3];
    point state = {cosine * dv + sine * ds, cosine * ds - sine * dv};
    point at = nearest(law->vertices + 2 * first, law->region_vertices[region + 1] - first, state);
    double dx = at.x - state.x, dy = at.y - state.y;
    double cost = q[0] + at.x * (q[1] + q[3] * at.x + q[4] * at.y) + at.y * (q[2] + q[5] * at.y);
    candidate found = {cost + PENALTY * sqrt(dx * dx + dy * dy), u[0] + u[1] * at.x + u[2] * at.y,
                       cosine * dx - sine * dy, sine * dx + cosine * dy};
    return found;
}

static candidate cheapest(const railmpc_tables *law, uint32_t stage, double speed, double position) {
    double scaled = position / law->position_scale;
    uint32_t row = (uint32_t)lower(speed / law->cell_speed, law->size - 1);
    uint32_t column = (uint32_t)higher(lower(scaled / law->cell_position, law->size - 1), 0);
    const uint32_t *cell = law->cells + 2 * ((stage * law->size + row) * law->size + column);
    candidate best = {INFINITY, 0, 0, 0};
    for (uint32_t entry = cell[0]; entry < cell[0] + cell[1]; entry++) {
        candidate found = evaluate(law, law->stage_regions[stage] + law->entries[entry], speed, scaled);
        if (found.score < best.score) best = found;
    }
    return best;
}

/* The acceleration that stops on the mark or, where that would be late, reaches it on time. */
static double last_step(double to_go, double speed, double time_to_go) {
    double time = higher(time_to_go + GRACE, 0.01);
    return 2 * to_go > speed * time ? 2 * (to_go - speed * time) / (time * time) : -speed * speed / (2 * to_go);
}

void railmpc_pilot_start(railmpc_pilot *self) {
    self->input = 0;
    self->stage = -1;
}

double railmpc_pilot_demand(railmpc_controller *controller, const railmpc_state *state, railmpc_status *status) {
    const railmpc_tables *law = &controller->law->tables;
    railmpc_pilot *self = &controller->pilot;
    /* A stage begins on the cycle nearest to its start. */
    double v = state->speed, elapsed = law->stages * law->step - state->time_to_go;
    double steps = lower((elapsed + controller->cycle / 2) / law->step, law->stages - 1);
    int32_t stage = steps < 0 ? -1 : (int32_t)steps;

    if (stage == (int32_t)law->stages - 1) {
        double to_go = higher(controller->law->length - state->position, 1e-9);
        return state->resistance + state->grade + last_step(to_go, v, state->time_to_go);
    }
    if (stage < 0) *status = RAILMPC_EARLY;
    if (stage < 0 && v <= AT_REST) return -ALL_OUT;
    if (stage < 0 || stage != self->stage) {
        double since = stage < 0 ? 0 : elapsed - stage * law->step;
        candidate found = cheapest(law, stage < 0 ? 0 : (uint32_t)stage, v, state->position - v * since);
        double dv = found.speed_gap, ds = found.position_gap;
        if (dv * dv + ds * ds > OUTSIDE * OUTSIDE && dv + ds > 0) {
            *status = RAILMPC_LATE;
            return ALL_OUT;
        }
        self->stage = stage;
        self->input = found.input + dv / law->step; /* which steers back to the speed planned for the step's end */
    }
    return self->input + law->segment_force[locate(law->segment_start, law->segments, state->millimetres, 0)];
}
