/* What the train can give, and what resists it. */

/* An effort curve, which falls with speed past its table's end. */
static inline double effort(const railmpc_vehicle *train, const float *curve, double at) {
    uint32_t last = train->samples - 1, index;
    if (at >= last) return (double)curve[last] * last / at;
    index = (uint32_t)at;
    return curve[index] + (at - index) * ((double)curve[index + 1] - curve[index]);
}

/* Fill in the resistance, the grade and the most of each force, as rated. */
static inline void rate(const railmpc_law *law, railmpc_state *state) {
    uint32_t cell = state->cell;
    const railmpc_vehicle *train = &law->vehicle;
    double v = state->speed;
    state->resistance = train->r0 + v * (train->r1 + v * (train->r2 + law->track.drag[cell]));
    state->grade = law->track.grade[cell];
    state->traction = state->regen = 0;
    state->friction = train->friction;
    if (train->friction_samples) state->friction = effort(train, train->friction_curve, v / train->speed_step);
    if (law->track.powered[cell]) {
        double sample = v / train->speed_step;
        if (sample < train->samples - 1) state->traction = effort(train, train->traction, sample);
        state->regen = effort(train, train->regeneration, sample);
    }
}

/* The most braking that a plan counts on, which leaves the reserve. */
static inline double most_planned_braking(const railmpc_law *law, const railmpc_state *state) {
    double share = law->weak.planned_braking;
    double comfort = share * law->vehicle.max_deceleration - state->resistance - state->grade;
    return share < 1 ? clamp(comfort, 0, share * (state->regen + state->friction)) : INFINITY;
}

/* The most traction within the motors' curve and the comfort limit. */
static inline double most_traction(const railmpc_vehicle *train, const railmpc_state *state) {
    return lower(state->traction, higher(state->resistance + state->grade + train->max_acceleration, 0));
}
