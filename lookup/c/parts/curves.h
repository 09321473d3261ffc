/* A switching curve: a speed by position and time to go, found by two binary searches. */

/* A curve at one position. */
typedef struct {
    const float *time, *speed;
    uint32_t plans;
    double weight;
} slice;

static inline slice slice_at(const railmpc_curve *curve, uint32_t *knot, double position,
                             railmpc_millimetres millimetres) {
    uint32_t at = *knot = locate(curve->position, curve->knots - 1, millimetres, *knot);
    double start = metres(curve->position[at]);
    slice found = {curve->time + at * curve->plans, curve->speed + at * curve->plans, curve->plans, 0};
    /* Rounded exactly as in numpy, because the law jumps at the fastest plan's time. */
    found.weight = lower((position - start) / (metres(curve->position[at + 1]) - start), 1);
    return found;
}

static double node(const slice *curve, const float *values, uint32_t plan) {
    return values[plan] + curve->weight * ((double)values[plan + curve->plans] - values[plan]);
}

/* The last plan that takes no longer than a time to go. `hint` is tried before the search. */
static inline uint32_t plan_within(const slice *curve, double time_to_go, uint32_t hint) {
    uint32_t low = 0, count = curve->plans;
    if (hint + 1 < count && node(curve, curve->time, hint) <= time_to_go &&
        time_to_go < node(curve, curve->time, hint + 1))
        return hint;
    while (count > 1) {
        uint32_t half = count / 2;
        if (node(curve, curve->time, low + half) <= time_to_go) low += half;
        count -= half;
    }
    return low;
}

/* The speed for a time to go. `plan` gives a guess at its fractional index and gets the true one, which is the last
 * if even that plan takes less. */
static inline double speed_at(const slice *curve, double time_to_go, double *plan) {
    uint32_t low = *plan > 0 && *plan < curve->plans ? (uint32_t)*plan : 0;
    double sooner, faster, share;
    *plan = 0;
    if (time_to_go < node(curve, curve->time, 0)) return settings.unbounded;
    low = plan_within(curve, time_to_go, low);
    *plan = low;
    faster = node(curve, curve->speed, low);
    if (low + 1 == curve->plans) return faster;
    sooner = node(curve, curve->time, low);
    share = (time_to_go - sooner) / (node(curve, curve->time, low + 1) - sooner);
    *plan += share;
    return faster + share * (node(curve, curve->speed, low + 1) - faster);
}

static double speed_for(const slice *curve, double time_to_go, double guess) {
    return speed_at(curve, time_to_go, &guess);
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
    if (planned < least || planned > most) return speed_for(curve, planned < least ? least : most, plan);
    return of_plan(curve, curve->speed, plan);
}
