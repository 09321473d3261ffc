/* Drawing up to the mark, stopping, and staying at rest. */

typedef enum {
    RUNNING, /* under the method */
    DOCKING, /* so near the mark that only the stop matters */
    STOPPING /* on the mark, past it, or rolling back */
} phase;

static inline phase phase_of(const railmpc_state *state) {
    double mark = state->speed <= settings.at_rest ? settings.on_the_mark : settings.at_the_mark;
    if (state->to_go <= mark || state->backwards) return STOPPING;
    return state->to_go < settings.docking ? DOCKING : RUNNING;
}

/* Reach the mark at a creep, from above or below. The envelope then brings the train to rest. */
static railmpc_demand dock(const railmpc_state *state) {
    double v = state->speed, creep = settings.creep;
    double net = v < creep ? (creep - v) / higher(settings.creep_response, state->cycle)
                           : (creep * creep - v * v) / (2 * state->to_go);
    return demanding(state->resistance + state->grade + net, RAILMPC_OK);
}

/* The force that holds a standing train: its service brake on top of the gradient's pull, whichever way that is. */
static double holding(const railmpc_vehicle *train, const railmpc_state *state) {
    return -lower(train->max_deceleration + fabs(state->grade), state->regen + state->friction);
}

/* Brake to rest and stay there. */
static railmpc_command stop(const railmpc_vehicle *train, const railmpc_state *state) {
    railmpc_command command = {holding(train, state), RAILMPC_HOLD, RAILMPC_ARRIVED, state->delay};
    if (state->speed > settings.at_rest) {
        double comfort = train->max_deceleration - state->resistance - state->grade;
        command.force = -lower(higher(comfort, higher(state->grade, 0)), state->regen + state->friction);
        command.mode = RAILMPC_BRAKE;
    }
    if (state->backwards) command.status = RAILMPC_ROLLBACK;
    else if (state->to_go < -settings.on_the_mark) command.status = RAILMPC_OVERRUN;
    else if (state->speed > settings.creep) command.status = RAILMPC_OVERSPEED;
    return command;
}

/* With no state to go by, the brake that is available at any speed, in newtons. */
static railmpc_command brake_blindly(const railmpc_vehicle *train) {
    double regen = lower(train->regeneration[0], train->regeneration[train->samples - 1]);
    railmpc_command command = {0, RAILMPC_BRAKE, RAILMPC_INVALID, 0};
    command.force = -lower(train->max_deceleration, train->friction + regen) * train->inertia;
    return command;
}
