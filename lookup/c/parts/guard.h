/* The guard: whatever is demanded, keep the floor, the effort curves, the comfort limits and the envelope, and hold a
 * train that stands. */

static inline railmpc_mode mode_of(double force, double net, double most) {
    if (fabs(force) < settings.idle) return RAILMPC_COAST;
    if (net < settings.steady && force < most && (force > 0 || net > -settings.steady)) return RAILMPC_CRUISE;
    return force > 0 ? RAILMPC_ACCELERATE : RAILMPC_BRAKE;
}

/* Lower a demand, already within the traction available, to keep the envelope over the next cycle. */
static inline railmpc_demand keep_envelope(const railmpc_controller *self, const railmpc_state *state,
                                           railmpc_demand demand) {
    const railmpc_vehicle *train = &self->law->vehicle;
    double v = state->speed, cycle = self->cycle, resistance = state->resistance - self->estimator.bias;
    double net = higher(demand.force - state->resistance - state->grade, -train->max_deceleration);
    double reach = v + net * cycle >= 0 ? cycle * (v + net * cycle / 2) : v * v / (-2 * net);
    outlook ahead = look_ahead(&self->law->track, self->cell, state->position, v * v / 2, state->allowed,
                               higher(reach, settings.min_reach));
    double comfort = lower(resistance + ahead.lowest - train->max_deceleration, 0);
    if (!ahead.powered && demand.force > 0) demand.force = 0;
    if (ahead.most + resistance < demand.force) {
        demand.force = ahead.most + resistance;
        if (v > state->top + settings.speed_tolerance) demand.status = RAILMPC_OVERSPEED;
    }
    demand.force = higher(demand.force, higher(comfort, -(state->regen + state->friction)));
    return demand;
}

/* Brake a train that does not pull, if it stands or is about to. One that gravity starts forwards is left to roll. */
static inline railmpc_command hold(const railmpc_vehicle *train, const railmpc_state *state, railmpc_command command) {
    double net = command.force - state->resistance - state->grade;
    if (command.force > 0 || net > 0) return command;
    if (state->speed <= settings.at_rest) {
        command.force = holding(train, state);
        command.mode = RAILMPC_HOLD;
    } else if (state->speed + net * state->cycle < 0 && command.force > -state->grade) {
        command.force = -lower(state->grade, state->regen + state->friction);
        command.mode = RAILMPC_BRAKE;
    }
    return command;
}

static inline railmpc_command guard(const railmpc_controller *self, const railmpc_state *state,
                                    railmpc_demand demand) {
    const railmpc_vehicle *train = &self->law->vehicle;
    const float *lowest = self->law->track.floor + self->cell;
    double most = most_traction(train, state);
    railmpc_command command;
    if (state->speed < lower(lowest[0], lowest[1]) - settings.speed_tolerance)
        demand = demanding(settings.all_out, RAILMPC_STALLING);
    else if (state->delay > settings.punctual) demand.status = RAILMPC_LATE;
    demand.force = lower(demand.force, most);
    demand = keep_envelope(self, state, demand);
    command.force = demand.force;
    command.mode = mode_of(demand.force, demand.force - state->resistance - state->grade, most);
    command.status = demand.status;
    command.arrival_delay = state->delay;
    return hold(train, state, command);
}
