/* Drawing up to the mark, stopping, and staying at rest. */

#define SETTLING_STEPS 24

/* The force that holds a standing train: its service brake on top of the gradient's pull, whichever way that is. */
static double holding(const railmpc_vehicle *train, const railmpc_state *state) {
    return -lower(train->max_deceleration + fabs(state->grade), state->regen + state->friction);
}

static inline railmpc_phase phase_of(const railmpc_controller *self, const railmpc_state *state) {
    double mark = state->standing ? state->arrival : state->soft ? -settings.on_the_mark : settings.at_the_mark;
    if (state->present.to_go <= mark || state->backwards) return RAILMPC_STOPPING;
    if (state->soft && !state->standing) {
        /* A landing begins sooner on a climb, where a train that came in too slowly could not be held in time. It is
         * given up only if the mark turns out to be much further off. */
        bool begun = self->phase == RAILMPC_LANDING;
        double reach = state->speed * state->horizon;
        if (state->grade > 0 && state->to_go <= 2 * (1 + settings.climbing) * reach + state->arrival + settings.docking)
            reach *= 1 + settings.climbing * lower(state->grade / -holding(&self->law->vehicle, state), 1);
        if (self->phase == RAILMPC_SETTLING) return RAILMPC_SETTLING;
        if (state->to_go <= (begun ? 2 * reach + state->arrival + settings.docking : reach)) return RAILMPC_LANDING;
    }
    return state->to_go < settings.docking ? RAILMPC_DOCKING : RAILMPC_RUNNING;
}

/* Reach the mark at a creep, from above or below; the envelope, or a landing, then brings the train to rest. A train
 * that is braking nearly as hard as planned goes straight on to rest, since easing off would be a jolt. */
static railmpc_demand dock(const railmpc_state *state) {
    double v = state->speed, creep = settings.creep;
    double planned = state->planned_brake + state->resistance + state->grade;
    double last = v * v > 2 * settings.braking_hard * planned * state->to_go ? 0 : creep;
    double net = v < creep ? (creep - v) / higher(settings.creep_response, state->horizon)
                           : (last * last - v * v) / (2 * state->to_go);
    return demanding(state->resistance + state->grade + net, RAILMPC_OK);
}

/* What a train on a climb loses before its brake can hold it. */
typedef struct {
    double speed;
    double distance; /* run meanwhile, by one that has just that speed */
    double gained;   /* m/s, before that, while its traction fades */
    double seconds;
} run_out;

/* If the holding brake is called for after one more cycle of `command`, and `force` acts once the dead time is over.
 * It is all zero where the loss is sure to be less than `of_interest` m/s. */
static inline run_out running_out(const railmpc_controller *self, const railmpc_state *state, double force,
                                  double command, double of_interest) {
    const railmpc_response *response = &self->law->response;
    double pull = state->grade, against = state->resistance + pull, full = holding(&self->law->vehicle, state);
    double jerk = self->responds && response->max_jerk > 0 ? response->max_jerk : settings.all_out;
    double lag = state->committed.lag, step, closing;
    double seconds = self->cycle + settings.misjudged * (lag + self->responds * response->dead_time);
    run_out lost = {0, 0, 0, 0};
    if (pull <= 0 || higher(force, command) <= -pull) return lost;
    step = ((command - full) / jerk + 2 * lag + self->cycle) / SETTLING_STEPS;
    if ((against - lower(force, lower(command, full))) * (seconds + SETTLING_STEPS * step) < of_interest) return lost;
    closing = 1 - lacking(step, lag);
    lost.speed = higher(against - force, 0) * seconds;
    lost.distance = lost.speed * seconds / 2;
    for (int count = 0; count < SETTLING_STEPS && (count == 0 || force > -pull); count++, seconds += step) {
        command = higher(command - jerk * step, full);
        force += closing * (command + (command > full) * jerk * step / 2 - force);
        lost.speed += higher(against - force, 0) * step;
        lost.distance += higher(against - force, 0) * step * (seconds + step / 2);
        lost.gained += higher(force - against, 0) * step;
    }
    lost.seconds = seconds;
    return lost;
}

/* A train that has let go of its brake on a climb rolls back if it is stopped before it has gathered some speed, since
 * the force must pass through zero. So a start is seen through, wherever that ends short of the end of the authority.
 * The room that is kept for a noisy odometer is never spent on it. */
static inline railmpc_command see_start_through(const railmpc_controller *self, const railmpc_state *state,
                                                railmpc_command command) {
    const railmpc_vehicle *train = &self->law->vehicle;
    const railmpc_commitment *then = &state->committed;
    double against = state->resistance + state->grade, last = self->command * self->estimator.value[GAIN];
    double pulling, strongest, peak, room, full = holding(train, state);
    run_out now, later;
    if (!self->responds || state->backwards || state->grade <= 0) return command;
    if (self->phase != RAILMPC_STOPPING && self->phase != RAILMPC_SETTLING) return command;
    now = running_out(self, state, then->force, state->standing ? full : last, 0);
    if (then->speed < 2 * now.speed) command.force = full;
    pulling = lower(against + state->grade, most_traction(train, state));
    if (!state->standing && last <= (against + pulling) / 2) return command; /* it is drawing up, not starting */
    if (last <= 0 || pulling <= against || then->speed + now.gained >= now.speed) return command;
    strongest = higher(pulling, higher(then->force, last));
    later = running_out(self, state, strongest, strongest, 0);
    peak = higher(then->speed + later.gained, later.speed);
    room = then->to_go + (self->speed_noise > 0 ? self->law->response.arrival : settings.stand_off);
    if (peak * later.seconds > room) return command;
    command.force = pulling;
    command.mode = RAILMPC_ACCELERATE;
    command.status = RAILMPC_OK;
    return command;
}

/* Brake to rest and stay there. */
static railmpc_command stop(const railmpc_controller *self, const railmpc_state *state) {
    const railmpc_vehicle *train = &self->law->vehicle;
    double beyond = self->bounded ? standing_off(self->law) : state->arrival;
    railmpc_command command = {holding(train, state), RAILMPC_HOLD, RAILMPC_ARRIVED, state->delay};
    if (!state->standing) {
        double comfort = train->max_deceleration - state->resistance - state->grade;
        command.force = -lower(higher(comfort, higher(state->grade, 0)), state->regen + state->friction);
        command.mode = RAILMPC_BRAKE;
    }
    if (state->backwards) command.status = RAILMPC_ROLLBACK;
    else if (state->present.to_go < -beyond) command.status = RAILMPC_OVERRUN;
    else if (state->present.speed > settings.creep) command.status = RAILMPC_OVERSPEED;
    else if (self->bounded) command.status = RAILMPC_WAITING;
    else if (state->standing) command.arrival_delay = higher(-state->present.time_to_go, 0);
    return command;
}

/* With no state to go by, the brake that is available at any speed, as rated. */
static railmpc_command brake_blindly(const railmpc_vehicle *train) {
    double regen = lower(train->regeneration[0], train->regeneration[train->samples - 1]);
    railmpc_command command = {0, RAILMPC_BRAKE, RAILMPC_INVALID, 0};
    command.force = -lower(train->max_deceleration, train->friction + regen);
    return command;
}
