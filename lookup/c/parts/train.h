/* What the train can give, and what resists it. */

/* An effort curve, which falls with speed past its table's end. */
static inline double effort(const railmpc_vehicle *train, const float *curve, double at) {
    uint32_t last = train->samples - 1, index;
    if (at >= last) return (double)curve[last] * last / at;
    index = (uint32_t)at;
    return curve[index] + (at - index) * ((double)curve[index + 1] - curve[index]);
}

static inline void resist(const railmpc_law *law, railmpc_state *state) {
    const railmpc_vehicle *train = &law->vehicle;
    double v = state->speed;
    state->resistance = train->r0 + v * (train->r1 + v * (train->r2 + law->track.drag[state->cell]));
    state->grade = law->track.grade[state->cell];
}

/* Fill in the resistance, the grade and the most of each force, as rated. */
static inline void rate(const railmpc_law *law, railmpc_state *state) {
    uint32_t cell = state->cell;
    const railmpc_vehicle *train = &law->vehicle;
    double v = state->speed;
    resist(law, state);
    state->traction = state->regen = 0;
    state->friction = train->friction;
    if (train->friction_samples) state->friction = effort(train, train->friction_curve, v / train->speed_step);
    if (law->track.powered[cell]) {
        double sample = v / train->speed_step;
        if (sample < train->samples - 1) state->traction = effort(train, train->traction, sample);
        state->regen = effort(train, train->regeneration, sample);
    }
}

static inline struct railmpc_line line_of(const float *curve, uint32_t index, double per_speed) {
    struct railmpc_line line = {curve[index], ((double)curve[index + 1] - curve[index]) * per_speed};
    return line;
}

/* Fit the lines around a speed. Returns false near the tables' end, where the curves are not straight. */
static bool fit_efforts(const railmpc_vehicle *train, railmpc_efforts *lines, double speed) {
    double per_speed = 1 / train->speed_step;
    uint32_t index;
    if (speed * per_speed + 2 >= train->samples) return false;
    index = (uint32_t)(speed * per_speed);
    lines->from = index * train->speed_step;
    lines->to = lines->from + train->speed_step;
    lines->traction = line_of(train->traction, index, per_speed);
    lines->regen = line_of(train->regeneration, index, per_speed);
    lines->friction = (struct railmpc_line){train->friction, 0};
    if (train->friction_samples) lines->friction = line_of(train->friction_curve, index, per_speed);
    return true;
}

/* As `rate`, and quicker for a speed near the last one that these lines were used for. */
static inline void rate_near(const railmpc_law *law, railmpc_efforts *lines, railmpc_state *state) {
    double v = state->speed;
    if (law->track.powered[state->cell] &&
        ((lines->from <= v && v < lines->to) || fit_efforts(&law->vehicle, lines, v))) {
        resist(law, state);
        state->traction = lines->traction.first + (v - lines->from) * lines->traction.slope;
        state->regen = lines->regen.first + (v - lines->from) * lines->regen.slope;
        state->friction = lines->friction.first + (v - lines->from) * lines->friction.slope;
    } else {
        rate(law, state);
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
