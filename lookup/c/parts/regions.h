/* Point location among the overlapping polygons of a stage. */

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
    for (uint32_t i = 0; i < count; i++) {
        uint32_t j = i + 1 < count ? i + 1 : 0;
        double ax = vertices[2 * i], ay = vertices[2 * i + 1];
        double ex = vertices[2 * j] - ax, ey = vertices[2 * j + 1] - ay, px = to.x - ax, py = to.y - ay;
        double along, gap_x, gap_y, distance;
        if (ex * py >= ey * px) continue; /* the nearest point is on an edge that the state is beyond */
        along = clamp((px * ex + py * ey) / higher(ex * ex + ey * ey, 1e-300), 0, 1);
        gap_x = along * ex - px;
        gap_y = along * ey - py;
        distance = gap_x * gap_x + gap_y * gap_y;
        if (distance < least) {
            least = distance;
            best.x = ax + along * ex;
            best.y = ay + along * ey;
        }
    }
    return best;
}

static candidate evaluate(const railmpc_time_tables *law, uint32_t region, double speed, double position) {
    const float *frame = law->frame + 4 * region, *u = law->input + 3 * region, *q = law->cost + 6 * region;
    uint32_t first = law->region_vertices[region];
    double dv = speed - frame[0], ds = position - frame[1], cosine = frame[2], sine = frame[3];
    point state = {cosine * dv + sine * ds, cosine * ds - sine * dv};
    point at = nearest(law->vertices + 2 * first, law->region_vertices[region + 1] - first, state);
    double dx = at.x - state.x, dy = at.y - state.y;
    double cost = q[0] + at.x * (q[1] + q[3] * at.x + q[4] * at.y) + at.y * (q[2] + q[5] * at.y);
    candidate found = {cost + settings.penalty * sqrt(dx * dx + dy * dy), u[0] + u[1] * at.x + u[2] * at.y,
                       cosine * dx - sine * dy, sine * dx + cosine * dy};
    return found;
}

static candidate cheapest(const railmpc_time_tables *law, uint32_t stage, double speed, double position) {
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
