/* The guard: whatever is demanded, keep the floor, the effort curves, the comfort limits and the envelope, and hold a
 * train that stands. */

static inline railmpc_mode mode_of(double force, double net, double most) {
    if (fabs(force) < settings.idle) return RAILMPC_COAST;
    if (net < settings.steady && force < most && (force > 0 || net > -settings.steady)) return RAILMPC_CRUISE;
    return force > 0 ? RAILMPC_ACCELERATE : RAILMPC_BRAKE;
}

/* The acceleration for a point where the floor peaks and ends, as at a least speed. A look at the end of the `reach`
 * would lose sight of it too soon. It is kept until the train itself is there, and not only the predicted one. */
static inline double for_a_peak(const railmpc_controller *self, const railmpc_state *state, double reach) {
    const railmpc_track *track = &self->law->track;
    double net = -INFINITY;
    for (uint32_t end = self->cell.index + 1; end < track->cells; end++) {
        double peak = track->floor[end];
        if (!has_reached(state->position + reach, track->position[end])) break;
        if (peak > 0 && peak >= track->floor[end - 1] && track->floor[end + 1] == 0) {
            double ahead = higher(metres(track->position[end]) - state->position, peak * state->settling / 2);
            net = higher(net, (square(peak) - square(state->speed)) / (2 * ahead));
        }
    }
    return net;
}

/* Raise a demand to keep the floor. One that is slow to respond, or has turned out heavy, must close on it in time. */
static inline railmpc_demand keep_floor(const railmpc_controller *self, const railmpc_state *state,
                                        railmpc_demand demand) {
    const railmpc_law *law = self->law;
    const float *lowest = law->track.floor + state->cell;
    double weakness = self->estimator.weak_traction;
    if (state->speed < lower(lowest[0], lowest[1]) - settings.speed_tolerance)
        return demanding(settings.all_out, RAILMPC_STALLING);
    if (weakness > 0 || state->soft) {
        double reach = higher(state->speed, settings.creep) * higher(state->horizon, settings.noisy_horizon);
        double least = floor_at(law, weakness, state->cell, state->position + reach);
        double net = for_a_peak(self, state, reach);
        if (least > 0) net = higher(net, (least - square(state->speed) / 2) / reach);
        demand.force = higher(demand.force, state->resistance + state->grade + net);
    }
    return demand;
}

/* Lower a demand to `safe`, and keep it within the brakes and, on the `lowest` grade, the comfort limit. */
static inline railmpc_demand restrained(const railmpc_controller *self, const railmpc_state *state,
                                        railmpc_demand demand, double safe, double lowest) {
    double comfort = state->resistance + lowest - self->estimator.value[BIAS] - self->law->vehicle.max_deceleration;
    if (safe < demand.force) {
        demand.force = safe;
        if (is_faster(state->speed - state->tolerance, state->allowed)) demand.status = RAILMPC_OVERSPEED;
    }
    demand.force = higher(demand.force, higher(lower(comfort, 0), -(state->regen + state->friction)));
    return demand;
}

/* By how much full regeneration will be stronger on average, while the train slows to a v^2/2. */
static inline double regeneration_to_come(const railmpc_controller *self, const railmpc_state *state, double kinetic) {
    railmpc_state midway = *state;
    midway.speed = sqrt(square(state->speed) / 2 + kinetic);
    rate(self->law, &midway);
    return midway.regen * brake_gain(&self->estimator) - state->regen;
}

/* A train that is to meet a lower limit a little too fast sheds that over the last seconds, not in the last cycle. */
static inline double meeting_a_limit(const railmpc_controller *self, const railmpc_state *state, double force) {
    const railmpc_track *track = &self->law->track;
    double end = 1000 * (state->position + state->speed * settings.meeting);
    for (uint32_t cell = state->cell + 1; cell < track->cells && track->position[cell] < end; cell++) {
        if (track->limit[cell] < track->limit[cell - 1]) {
            double ahead = metres(track->position[cell]) - state->position;
            double against = state->resistance + mean_grade(track, state->cell, state->position, ahead);
            double kinetic = leaving(self->law, state->weakness, cell - 1);
            double needed = against - self->estimator.value[BIAS] + (kinetic - square(state->speed) / 2) / ahead;
            if (needed < -state->regen) /* no friction for what the motors will do */
                needed = lower(needed + higher(regeneration_to_come(self, state, kinetic), 0), -state->regen);
            return needed < force && needed > force - settings.near_miss ? needed : force;
        }
    }
    return force;
}

/* Likewise, a train that finds itself a little under the limit does not take a burst of traction to reach it. */
static inline double regaining_a_limit(const railmpc_controller *self, const railmpc_state *state, double force) {
    double last = self->command * self->estimator.value[GAIN], under;
    if (force <= last || state->allowed < cap(&self->law->track, state->cell)) return force;
    under = top_speed(state) - state->speed;
    if (under > settings.most_owed * state->speed) return force;
    return lower(force, higher(last, state->resistance + state->grade + higher(under, 0) / settings.meeting));
}

/* Keep the envelope over the next cycle, for a train that obeys at once and is measured exactly. */
static inline railmpc_demand keep_envelope(const railmpc_controller *self, const railmpc_state *state,
                                           railmpc_demand demand) {
    double v = state->speed, cycle = self->cycle, safe;
    double net = higher(demand.force - state->resistance - state->grade, -self->law->vehicle.max_deceleration);
    double reach = v + net * cycle >= 0 ? cycle * (v + net * cycle / 2) : v * v / (-2 * net);
    outlook ahead = look_out(self, state, v * v / 2, higher(reach, settings.min_reach));
    if (self->started) demand.force = meeting_a_limit(self, state, demand.force);
    if (!ahead.powered && demand.force > 0) demand.force = 0;
    safe = ahead.most + (state->resistance - self->estimator.value[BIAS]);
    return restrained(self, state, demand, safe, ahead.lowest);
}

/* The metres that the last command's acceleration adds over the horizon, but never so many as to reach the mark. */
static inline double gaining(const railmpc_controller *self, const railmpc_state *state) {
    double net = self->command * self->estimator.value[GAIN] - state->resistance - state->grade;
    return clamp(net * square(state->horizon), 0, higher(state->to_go - state->speed * state->horizon, 0) / 2);
}

/* The speed that a train which is driven softly may truly come to have. An odometer that runs slow hides a share of it,
 * which at high speed is more than a limit forgives. */
static inline double cautious_speed(const railmpc_controller *self, const railmpc_state *state) {
    double hidden = self->speed_noise > 0 ? higher(settings.odometer * state->speed - settings.forgiven, 0) : 0;
    return state->speed + state->excess + hidden;
}

/* Near the mark, gain speed only as a critically damped approach to it would. */
static inline double drawing_up(const railmpc_state *state, double speed) {
    return higher((higher(state->to_go / (4 * state->horizon), settings.creep) - speed) / state->horizon, 0);
}

/* Keep the envelope over the horizon, which is long enough for the command to ramp from full traction to the brake. */
static inline railmpc_demand keep_envelope_softly(const railmpc_controller *self, const railmpc_state *state,
                                                  railmpc_demand demand) {
    const railmpc_law *law = self->law;
    double v = cautious_speed(self, state), horizon = state->horizon, bias = self->estimator.value[BIAS];
    double reach = higher(v * horizon + gaining(self, state), settings.min_reach), net;
    double grade = lower(law->track.grade[state->cell], mean_grade(&law->track, state->cell, state->position, reach));
    outlook ahead = look_out(self, state, v * v / 2, reach);
    /* Braking along the envelope is no small correction, however weak the brakes are. */
    net = ahead.net < 0 && ahead.least < state->allowed ? ahead.net : softened(ahead.net, state->quiet);
    net = lower(net, drawing_up(state, v));
    /* Release the brake in time to reach a lower limit, not to fall below it. */
    if (net < 0 && is_faster(v, ahead.least)) {
        double above = v - sqrt(2 * ahead.least);
        double release = above / higher(settings.release * horizon, self->cycle), jerk = law->response.max_jerk;
        if (self->responds && jerk > 0) release = lower(release, sqrt(2 * jerk * above));
        net = higher(net, -release);
    }
    if (is_carried_over(self, state)) net = -settings.all_out;
    return restrained(self, state, demand, state->resistance + grade - bias + net, grade);
}

/* Brake a train that does not pull, if it stands or is about to. One that gravity starts forwards is left to roll. */
static inline railmpc_command hold(railmpc_controller *self, const railmpc_state *state, railmpc_command command) {
    const railmpc_vehicle *train = &self->law->vehicle;
    double net = command.force - state->resistance - state->grade;
    if (self->phase != RAILMPC_LANDING && (command.force > 0 || net > 0)) return command;
    if (state->standing) {
        command.force = holding(train, state);
        command.mode = RAILMPC_HOLD;
    } else if (state->soft) {
        const railmpc_commitment *then = &state->committed;
        run_out lost = running_out(self, state, then->force, higher(command.force, self->command), then->speed);
        double share = lost.speed > 0 ? then->speed / lost.speed : INFINITY;
        if (share > 1) return command;
        /* Under a deceleration that grows evenly, the distance goes as the speed to the power of 1.5. */
        if (self->phase == RAILMPC_LANDING && then->to_go - lost.distance * share * sqrt(share) > state->arrival) {
            net = settings.creep / (2 * state->horizon); /* it would stop short, and must come in faster */
            command.force = lower(state->resistance + state->grade + net, state->traction);
            command.mode = RAILMPC_CRUISE;
        } else {
            self->phase = RAILMPC_SETTLING;
        }
    } else if (state->speed + net * state->cycle < 0 && command.force > -state->grade) {
        command.force = -lower(state->grade, state->regen + state->friction);
        command.mode = RAILMPC_BRAKE;
    }
    return command;
}

/* The last force in place of one that only holds the speed, for as long as they differ by less than a notch. A call
 * for the `most` is met in full, since no error would make it grow. */
static inline double steady(const railmpc_controller *self, const railmpc_state *state, double force, double most) {
    double last = self->command * gain_for(&self->estimator, self->command);
    bool cruising = force < most && force * last > 0 && fabs(force - state->resistance - state->grade) < settings.steady;
    return cruising && fabs(force - last) < settings.notch * state->quiet ? last : force;
}

/* Whether a force is so far within the floor and the envelope that neither of the above would change it. */
static inline bool is_free_to(railmpc_controller *self, const railmpc_state *state, double force) {
    double v = state->speed, reach, net;
    if (force < 0 || v < settings.creep || !self->started) return false;
    if (state->soft) {
        v = cautious_speed(self, state);
        reach = v * higher(state->horizon, settings.noisy_horizon) + gaining(self, state);
    } else {
        reach = v * higher(state->cycle, settings.meeting) + higher(force - state->grade, 0) * square(state->cycle);
    }
    if (!is_plain(self, state, reach) || !((net = sure_room(self, state, v, reach)) > 0)) return false;
    if (state->soft) net = lower(softened(net, state->quiet), drawing_up(state, v));
    return force <= state->resistance + self->clearing.grade - self->estimator.value[BIAS] + net &&
           !is_carried_over(self, state);
}

static inline railmpc_command guard(railmpc_controller *self, const railmpc_state *state, railmpc_demand demand) {
    double most = most_traction(&self->law->vehicle, state);
    railmpc_command command;
    if (self->phase == RAILMPC_LANDING) {
        demand.force = lower(demand.force, most);
    } else {
        bool free = is_free_to(self, state, lower(demand.force, most));
        if (state->delay > settings.punctual && demand.status < RAILMPC_WAITING) demand.status = RAILMPC_LATE;
        if (!free) demand = keep_floor(self, state, demand);
        demand.force = lower(demand.force, most);
        if (!state->soft && self->started) demand.force = regaining_a_limit(self, state, demand.force);
        if (!free) demand = state->soft ? keep_envelope_softly(self, state, demand) : keep_envelope(self, state, demand);
        if (state->soft) demand.force = lower(steady(self, state, demand.force, most), most);
    }
    command.force = demand.force;
    command.mode = mode_of(demand.force, demand.force - state->resistance - state->grade, most);
    command.status = demand.status;
    command.arrival_delay = state->delay;
    return hold(self, state, command);
}

/* Move the command, as rated, no faster than the jerk limit allows. At rest the brake goes on and off at once. */
static inline railmpc_command limit_jerk(const railmpc_controller *self, const railmpc_state *state,
                                         railmpc_command command, double seconds) {
    double most = self->law->response.max_jerk * seconds, last = self->command, wanted = command.force;
    if (!self->responds || most <= 0 || state->backwards) return command;
    if (state->standing) command.force = lower(wanted, higher(last, 0) + most);
    else if (self->started) command.force = clamp(wanted, last - most, last + most);
    /* On its way through zero the command is still of the other kind. */
    if (command.force * wanted <= 0 && fabs(command.force) >= settings.idle)
        command.mode = command.force > 0 ? RAILMPC_ACCELERATE : RAILMPC_BRAKE;
    return command;
}
