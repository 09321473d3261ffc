/* A switching curve: a speed by position and time to go, found by two searches that start where the last ended. */

/* A curve at one position. */
typedef struct {
    const float *time, *speed;
    uint32_t plans;
    double weight;
    railmpc_place *place;
} slice;

static inline uint32_t knot_at(const railmpc_curve *curve, railmpc_place *place, double position) {
    if (!is_at(&place->knot, curve->knots - 1, position)) {
        railmpc_move_cursor(&place->knot, curve->position, curve->knots - 1, position);
        place->until = 0;
    }
    return place->knot.index;
}

static inline slice slice_at(const railmpc_curve *curve, railmpc_place *place, double position) {
    uint32_t first = knot_at(curve, place, position) * curve->plans;
    slice found = {curve->time + first, curve->speed + first, curve->plans, along(&place->knot, position), place};
    return found;
}

/* Note the least speed, at either end of a place's span, of the plans up to the first that takes longer than a time to
 * go. The slowest plan has rules of its own, so a time that needs it gets no such promise. */
static void bound_span(const railmpc_curve *curve, railmpc_place *place, double time_to_go) {
    const float *time = curve->time + place->knot.index * curve->plans;
    const float *speed = curve->speed + place->knot.index * curve->plans;
    float least = (float)settings.unbounded, wanted = (float)time_to_go;
    place->until = INFINITY;
    place->least = -INFINITY;
    for (uint32_t plan = 0, next = curve->plans; plan + 1 < curve->plans; plan++, next++) {
        if (speed[plan] < least) least = speed[plan];
        if (speed[next] < least) least = speed[next];
        if (time[plan] > wanted && time[next] > wanted) {
            place->until = time[plan] < time[next] ? time[plan] : time[next];
            place->least = least;
            return;
        }
    }
}

/* A speed that a curve is not below, for this time to go or any less. It is much cheaper than the curve's own. */
static inline double at_least(const railmpc_curve *curve, railmpc_place *place, double position, double time_to_go) {
    knot_at(curve, place, position);
    if (higher(time_to_go, 0) >= place->until) bound_span(curve, place, higher(time_to_go, 0));
    return place->least;
}

static inline double node(const slice *curve, const float *values, uint32_t plan) {
    return values[plan] + curve->weight * ((double)values[plan + curve->plans] - values[plan]);
}

/* The last plan that takes no longer than a time to go, or the first. */
static uint32_t plan_within(const slice *curve, double time_to_go) {
    uint32_t low = 0;
    for (uint32_t count = curve->plans; count > 1; count -= count / 2)
        if (node(curve, curve->time, low + count / 2) <= time_to_go) low += count / 2;
    return low;
}

/* The speed for a time to go. `plan` gets its fractional index, which is the last if even that plan takes less. */
static inline double speed_at(const slice *curve, double time_to_go, double *plan) {
    uint32_t last = curve->plans - 1, low = curve->place->plan < last ? curve->place->plan : last - 1;
    double sooner = node(curve, curve->time, low), later = node(curve, curve->time, low + 1), faster, share;
    if (low > 0 && time_to_go < sooner) low = plan_within(curve, time_to_go);
    else if (time_to_go >= later) low = low + 1 == last ? last : plan_within(curve, time_to_go);
    *plan = low;
    if (low == last) {
        curve->place->plan = low;
        return node(curve, curve->speed, low);
    }
    if (low != curve->place->plan) {
        curve->place->plan = low;
        sooner = node(curve, curve->time, low);
        later = node(curve, curve->time, low + 1);
    }
    if (time_to_go < sooner) return settings.unbounded;
    faster = node(curve, curve->speed, low);
    share = (time_to_go - sooner) / (later - sooner);
    *plan += share;
    return faster + share * (node(curve, curve->speed, low + 1) - faster);
}

static double speed_for(const slice *curve, double time_to_go) {
    double plan;
    return speed_at(curve, time_to_go, &plan);
}

/* A plan's time to go or speed, by its fractional index. */
static inline double of_plan(const slice *curve, const float *values, double plan) {
    uint32_t low = plan < curve->plans - 1 ? (uint32_t)higher(plan, 0) : curve->plans - 2;
    double faster = node(curve, values, low);
    return faster + (plan - low) * (node(curve, values, low + 1) - faster);
}

/* The speed of a plan, or of the nearest one whose time to go is between `least` and `most`. */
static inline double speed_near(const slice *curve, double plan, double least, double most) {
    double planned = of_plan(curve, curve->time, plan);
    if (planned < least || planned > most) return speed_for(curve, planned < least ? least : most);
    return of_plan(curve, curve->speed, plan);
}
