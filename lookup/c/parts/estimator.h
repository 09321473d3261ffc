/* A Kalman filter on the speed, and on how the train differs from the one that the law was compiled for.
 *
 * The train is taken to accelerate at gain * force - resistance - grade + bias. The force is what the response says is
 * acting, with its dead time and lag both scaled by one factor. Under the brake the gain has a second term.
 */

enum { SPEED, GAIN, BRAKE, BIAS, DELAY };

static inline double brake_gain(const railmpc_estimator *self) { return self->value[GAIN] + self->value[BRAKE]; }

static inline double gain_for(const railmpc_estimator *self, double force) {
    return force > 0 ? self->value[GAIN] : brake_gain(self);
}

/* Work out what follows from the estimates, under a law. */
static inline void conclude(railmpc_estimator *self, const railmpc_weak *weak) {
    double braking = brake_gain(self), planned = weak->planned_braking;
    self->heavier = 1 / self->value[GAIN] - 1;
    self->weak_brakes = weakness_of(braking * higher(settings.brake_use, planned), planned, weak->braking);
    self->weak_traction = weakness_of(self->value[GAIN], settings.heavy, weak->traction);
    self->share = lower(planned, settings.brake_use * lower(braking, 1));
}

static void start_estimator(railmpc_estimator *self, const railmpc_weak *weak) {
    self->value[GAIN] = self->value[DELAY] = 1;
    self->covariance[GAIN][GAIN] = square(settings.gain.doubt);
    self->covariance[BRAKE][BRAKE] = square(settings.brake.doubt);
    self->covariance[BIAS][BIAS] = square(settings.bias.doubt);
    self->covariance[DELAY][DELAY] = square(settings.delay.doubt);
    conclude(self, weak);
}

/* Turn a state's forces as rated into those estimated. */
static inline void as_estimated(const railmpc_controller *self, railmpc_state *state) {
    const railmpc_estimator *estimator = &self->estimator;
    state->grade -= estimator->value[BIAS];
    state->traction *= estimator->value[GAIN];
    state->regen *= brake_gain(estimator);
    state->friction *= brake_gain(estimator);
    state->planned_brake = most_planned_braking(self->law, state);
}

/* The conditions in a state that is still as rated, on a mean `grade`. */
static inline conditions conditions_of(const railmpc_controller *self, const railmpc_state *state, double grade) {
    const railmpc_vehicle *train = &self->law->vehicle;
    const double *value = self->estimator.value;
    conditions under;
    under.dead_time = self->responds ? self->law->response.dead_time * value[DELAY] : 0;
    under.lag = self->responds ? self->law->response.lag * value[DELAY] : 0;
    under.per_lag = under.lag > 0 ? 1 / under.lag : 0;
    under.gain = value[GAIN];
    under.brake_gain = brake_gain(&self->estimator);
    under.traction = state->traction;
    under.brake = state->regen + state->friction;
    under.against = state->resistance + grade - value[BIAS];
    under.max_acceleration = train->max_acceleration;
    under.max_deceleration = train->max_deceleration;
    return under;
}

/* Take a speed as given, and learn nothing from it. */
static void restart_speed(railmpc_estimator *self, double speed, double variance) {
    for (int i = 0; i < RAILMPC_ESTIMATES; i++) self->covariance[SPEED][i] = 0;
    self->value[SPEED] = speed;
    self->covariance[SPEED][SPEED] = variance;
}

/* Let a parameter wander, but no further than it was in doubt to begin with. */
static inline void wander(railmpc_estimator *self, int which, railmpc_parameter kind, double seconds) {
    double *variance = &self->covariance[which][which];
    if (*variance < square(kind.doubt)) *variance += square(kind.drift) * seconds;
}

/* Note how the speed of a moving train depends on the gains and the bias. */
static inline void note_impulse(railmpc_evidence *seen, double impulse, double seconds) {
    seen->slope[GAIN] += impulse;
    seen->slope[BRAKE] += lower(impulse, 0);
    seen->slope[BIAS] += seconds;
}

/* Note how the speed depends on the delays, for a force that has changed by `change`. Returns how the force does. */
static inline double note_delays(railmpc_estimator *self, const conditions *under, double change, double gain,
                                 double seconds) {
    double pace, by_delay;
    if (change == 0 && fabs(self->lateness) <= settings.reached) return self->lateness = 0;
    pace = change / seconds;
    /* A longer dead time shifts the force. A longer lag does the same, through the lag once more. */
    self->lateness = pace + (under->lag > 0 ? (self->lateness - pace) * decay(seconds * under->per_lag) : 0);
    by_delay = -(under->dead_time * pace + under->lag * self->lateness) / self->value[DELAY];
    self->evidence.slope[DELAY] += by_delay * seconds * gain;
    self->evidence.doubt += square(settings.misfit * (under->dead_time + under->lag)) * fabs(change);
    return under->lag > 0 ? by_delay : 0;
}

/* Carry the speed over the seconds since the last step. Returns how the acting force depends on the delays. */
static inline double carry(railmpc_controller *controller, const conditions *under, double seconds) {
    railmpc_estimator *self = &controller->estimator;
    motion train = {0, self->value[SPEED], self->acting, 0};
    double by_delay = 0;
    if (under->dead_time > 0) replay(&train, under, &controller->history, under->dead_time + seconds, under->dead_time);
    else run_on(&train, under, controller->command, seconds);
    if (controller->responds) {
        double gain = train.speed <= 0 ? 0 : gain_for(self, train.impulse);
        double change = given(under, train.acting) - given(under, self->acting);
        by_delay = note_delays(self, under, change, gain, seconds);
    }
    if (train.speed > 0) note_impulse(&self->evidence, train.impulse, seconds);
    self->evidence.seconds += seconds;
    self->value[SPEED] = train.speed;
    self->acting = train.acting;
    return by_delay;
}

/* Carry the covariance over the time that the evidence covers. */
static inline void spread(railmpc_estimator *self) {
    const railmpc_evidence *seen = &self->evidence;
    double *row = self->covariance[SPEED], variance = row[SPEED];
    for (int j = 1; j < RAILMPC_ESTIMATES; j++) {
        double before = row[j], after = before;
        for (int i = 1; i < RAILMPC_ESTIMATES; i++)
            after += seen->slope[i] * (i < j ? self->covariance[i][j] : self->covariance[j][i]);
        variance += (before + after) * seen->slope[j];
        row[j] = after;
    }
    row[SPEED] = variance + square(settings.speed_drift) * seen->seconds + seen->doubt;
    wander(self, GAIN, settings.gain, seen->seconds);
    wander(self, BRAKE, settings.brake, seen->seconds);
    wander(self, BIAS, settings.bias, seen->seconds);
    wander(self, DELAY, settings.delay, seen->seconds);
}

static inline void bound(double *value, double rated, railmpc_parameter kind) {
    *value = clamp(*value, rated - kind.most, rated + kind.most);
}

/* Take in a measured speed. */
static inline void correct(railmpc_estimator *self, double speed, double noise, double seconds, double by_delay) {
    double surprise = self->evidence.surprise, variance = self->covariance[SPEED][SPEED] + noise * noise;
    double unexplained = fabs(surprise) - settings.max_surprise * seconds, delay = self->value[DELAY];
    double column[RAILMPC_ESTIMATES], weight = 1 / variance;
    if (speed <= 0 || (unexplained > 0 && square(unexplained) > square(settings.deviations) * variance)) {
        restart_speed(self, speed, speed > 0 ? noise * noise : 0); /* at rest, or under someone else's brake */
        return;
    }
    for (int i = 0; i < RAILMPC_ESTIMATES; i++) column[i] = self->covariance[SPEED][i];
    for (int i = 0; i < RAILMPC_ESTIMATES; i++) {
        double gain = column[i] * weight;
        self->value[i] += gain * surprise;
        for (int j = i; j < RAILMPC_ESTIMATES; j++) self->covariance[i][j] -= gain * column[j];
    }
    self->value[SPEED] = noise > 0 ? higher(self->value[SPEED], 0) : speed;
    bound(self->value + GAIN, 1, settings.gain);
    bound(self->value + BRAKE, 0, settings.brake);
    bound(self->value + BIAS, 0, settings.bias);
    bound(self->value + DELAY, 1, settings.delay);
    self->acting += by_delay * (self->value[DELAY] - delay);
}

/* Seconds since the last step. The time to go tells of a late or missed cycle, unless it was the schedule that
 * moved, which the distance run then shows. */
static inline double elapsed(const railmpc_controller *self, const railmpc_state *state) {
    double seconds = self->last_time_to_go - state->time_to_go, run = state->position - self->last_position;
    double speed = (self->estimator.value[SPEED] + state->speed) / 2;
    if (fabs(seconds - self->cycle) <= self->cycle / 2) return seconds;
    if (seconds < settings.shortest_cycle || seconds > self->cycle + settings.longest_cycle) return self->cycle;
    return fabs(run - speed * seconds) <= fabs(run - speed * self->cycle) ? seconds : self->cycle;
}

/* The seconds of commands that the longest dead time can need. */
static inline double span_of(const railmpc_law *law) { return law->response.dead_time * (1 + settings.delay.most); }

/* An exact speed that is just as foreseen changes no estimate. Put it by as evidence, unless enough has gathered. */
static inline bool put_by(railmpc_controller *controller, const railmpc_state *state, double seconds) {
    railmpc_estimator *self = &controller->estimator;
    double force = controller->command, against = (controller->last_resistance + state->resistance) / 2 + state->grade;
    double net = force * gain_for(self, force) - against + self->value[BIAS];
    double surprise = state->speed - self->value[SPEED] - net * seconds;
    if (state->speed <= 0 || fabs(surprise) >= settings.foreseen * seconds || self->evidence.seconds >= settings.batch)
        return false;
    note_impulse(&self->evidence, force * seconds, seconds);
    self->evidence.seconds += seconds;
    self->evidence.surprise += surprise;
    self->value[SPEED] = state->speed;
    self->acting = force;
    return true;
}

/* Bring the estimate up to a measured state, which is still as rated. */
static inline void estimate(railmpc_controller *controller, const railmpc_state *state, double seconds) {
    static const railmpc_evidence none;
    const railmpc_law *law = controller->law;
    railmpc_estimator *self = &controller->estimator;
    double grade = mean_grade_behind(&law->track, state->cell, state->position, state->speed * seconds), by_delay;
    conditions under = conditions_of(controller, state, grade);
    under.against += (controller->last_resistance - state->resistance) / 2;
    if (under.dead_time > 0) record(&controller->history, controller->command, seconds, span_of(law));
    by_delay = carry(controller, &under, seconds);
    if (law->track.powered[state->cell] != controller->last_powered) /* for an unknown part of the cycle */
        self->evidence.doubt += square(self->acting * seconds);
    self->evidence.surprise += state->speed - self->value[SPEED];
    spread(self);
    correct(self, state->speed, higher(controller->speed_noise, settings.least_noise * under.dead_time), seconds,
            by_delay);
    self->evidence = none;
    conclude(self, &law->weak);
}
