/* The last seconds of a stop, for a train that is slow to respond or noisily measured: the one command with which it
 * comes to rest on the mark. */

typedef struct {
    double distance;
    double sensitivity; /* the metres less for each m/s^2 more of braking */
} stopping;

/* From the speed `v` and the acceleration `a`, which tends to -`b` through a lag. */
static stopping stopping_under(double v, double a, double b, double lag) {
    /* The speed is convex or concave, so Newton's method finds its zero from this bound on the time. The distance is
     * stationary there, and three steps leave well under a millimetre. */
    double t = (v + higher(a + b, 0) * lag) / b, left = lacking(t, lag), delayed;
    stopping found;
    for (int step = 0; step < 3 && lag > 0; step++) {
        t = higher(t + (v - b * t + (a + b) * lag * (1 - left)) / higher(b - (a + b) * left, settings.idle), 0);
        left = lacking(t, lag);
    }
    delayed = lag * (t - lag * (1 - left));
    found.sensitivity = t * t / 2 - delayed;
    found.distance = v * t + a * delayed - b * found.sensitivity;
    return found;
}

/* Correct the braking by a damped step of Newton's method, which fades as the command loses its hold on the stop. */
static double corrected(double braking, stopping found, double to_go, double leeway) {
    double beyond = found.distance - to_go, missed = higher(beyond, lower(beyond + leeway, 0));
    double more = missed * found.sensitivity / (square(found.sensitivity) + square(settings.grip));
    return more > 0 ? braking + more : braking * braking / (braking - more);
}

static railmpc_demand land(railmpc_controller *self, const railmpc_state *state) {
    const railmpc_track *track = &self->law->track;
    const railmpc_commitment *then = &state->committed;
    double short_by = lower(settings.aim_short * (then->lag + self->responds * self->law->response.dead_time / 2), 0.5);
    double to_go = then->to_go - short_by * (state->arrival - settings.on_the_mark);
    double grade = mean_grade(track, then->cell, then->position, higher(then->to_go, 0));
    double against = state->resistance + grade - self->estimator.value[BIAS];
    double most = lower(against + state->regen + state->friction, higher(self->law->vehicle.max_deceleration, against));
    double least = lower(settings.creep / (4 * state->horizon), higher(most, settings.idle));
    railmpc_status status = state->delay > settings.punctual ? RAILMPC_LATE : RAILMPC_OK;
    if (state->speed > top_speed(state) + settings.creep + state->tolerance) status = RAILMPC_OVERSPEED;
    if (self->phase != RAILMPC_LANDING)
        self->braking = square(state->speed) / (2 * higher(state->to_go, settings.at_the_mark));
    for (int round = self->phase == RAILMPC_LANDING ? 2 : 0; round < 3; round++) {
        double braking = clamp(self->braking, least, most);
        double leeway = settings.crawl * state->arrival * higher(1 - 2 * braking / most, 0);
        stopping found = stopping_under(then->speed, then->force - against, braking, then->lag);
        self->braking = then->speed > 0 ? corrected(braking, found, to_go, leeway) : braking;
    }
    self->braking = clamp(self->braking, least, most);
    /* A lower limit in these last metres. */
    for (uint32_t cell = state->cell + 1; cell < track->cells; cell++) {
        if (metres(track->position[cell]) > state->position + state->to_go) break;
        double excess = lower(square(state->speed) / 2, cap(track, cell - 1)) - cap(track, cell);
        double ahead = higher(metres(track->position[cell]) - state->position, settings.min_reach);
        if (excess > self->braking * ahead) self->braking = lower(excess / ahead, most);
    }
    if (square(state->speed) / 2 > restrictions_allow(self, state->position)) self->braking = most;
    return demanding(against - self->braking, status);
}
