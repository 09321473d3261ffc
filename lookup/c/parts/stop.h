/* Drawing up to the mark, stopping, and staying at rest. */

static inline railmpc_phase phase_of(const railmpc_controller *self, const railmpc_state *state) {
    double mark = state->standing ? state->arrival : is_soft(self) ? -settings.on_the_mark : settings.at_the_mark;
    if (state->present.to_go <= mark || state->backwards) return RAILMPC_STOPPING;
    if (is_soft(self) && !state->standing) {
        /* A landing is given up only if the mark turns out to be much further off. */
        bool begun = self->phase == RAILMPC_LANDING;
        double reach = state->speed * state->horizon;
        if (self->phase == RAILMPC_SETTLING) return RAILMPC_SETTLING;
        if (state->to_go <= (begun ? 2 * reach + state->arrival + settings.docking : reach)) return RAILMPC_LANDING;
    }
    return state->to_go < settings.docking ? RAILMPC_DOCKING : RAILMPC_RUNNING;
}

/* Reach the mark at a creep, from above or below. The envelope, or a landing, then brings the train to rest. */
static railmpc_demand dock(const railmpc_state *state) {
    double v = state->speed, creep = settings.creep;
    double net = v < creep ? (creep - v) / higher(settings.creep_response, state->horizon)
                           : (creep * creep - v * v) / (2 * state->to_go);
    return demanding(state->resistance + state->grade + net, RAILMPC_OK);
}

/* The force that holds a standing train: its service brake on top of the gradient's pull, whichever way that is. */
static double holding(const railmpc_vehicle *train, const railmpc_state *state) {
    return -lower(train->max_deceleration + fabs(state->grade), state->regen + state->friction);
}

/* Whether a train that is not pulling comes to rest on a climb so soon that the brake must come on now to hold it. */
static inline bool must_settle(const railmpc_controller *self, const railmpc_state *state, double force) {
    const railmpc_response *response = &self->law->response;
    const railmpc_commitment *then = &state->committed;
    double pull = state->grade, lacks = then->force + pull;
    double slowing = state->resistance + state->grade - then->force, seconds;
    if (pull <= 0 || higher(then->force, force) <= -pull || slowing <= 0) return false;
    /* The lag closes a share x of a step within lag * x / (1 - x). */
    seconds = then->lag * higher(lacks, 0) / higher(-holding(&self->law->vehicle, state) - pull, settings.idle);
    if (self->responds && response->max_jerk > 0) seconds += higher(force + pull, 0) / response->max_jerk;
    return then->speed < slowing * (seconds + self->cycle + settings.misjudged * response->dead_time);
}

/* Brake to rest and stay there. */
static railmpc_command stop(const railmpc_vehicle *train, const railmpc_state *state) {
    railmpc_command command = {holding(train, state), RAILMPC_HOLD, RAILMPC_ARRIVED, state->delay};
    if (!state->standing) {
        double comfort = train->max_deceleration - state->resistance - state->grade;
        command.force = -lower(higher(comfort, higher(state->grade, 0)), state->regen + state->friction);
        command.mode = RAILMPC_BRAKE;
    }
    if (state->backwards) command.status = RAILMPC_ROLLBACK;
    else if (state->present.to_go < -state->arrival) command.status = RAILMPC_OVERRUN;
    else if (state->present.speed > settings.creep) command.status = RAILMPC_OVERSPEED;
    return command;
}

/* With no state to go by, the brake that is available at any speed, as rated. */
static railmpc_command brake_blindly(const railmpc_vehicle *train) {
    double regen = lower(train->regeneration[0], train->regeneration[train->samples - 1]);
    railmpc_command command = {0, RAILMPC_BRAKE, RAILMPC_INVALID, 0};
    command.force = -lower(train->max_deceleration, train->friction + regen);
    return command;
}
