/* The controller. Each step estimates the train's state, predicts it, asks the method for a force, and guards that. */
#include "railmpc_private.h"

#include "parts/track.h"

#include "parts/train.h"

#include "parts/envelope.h"

#include "parts/all_out.h"

#include "parts/response.h"

#include "parts/estimator.h"

#include "parts/predictor.h"

#include "parts/orders.h"

#include "parts/windows.h"

#include "parts/stop.h"

#include "parts/landing.h"

#include "parts/clearing.h"

#include "parts/guard.h"

void railmpc_move_cursor(railmpc_cursor *cursor, const railmpc_millimetres *knots, uint32_t spans, double position) {
    cursor->index = locate(knots, spans, position, cursor->index);
    cursor->start = metres(knots[cursor->index]);
    cursor->end = metres(knots[cursor->index + 1]);
    cursor->per_metre = 1 / (cursor->end - cursor->start);
}

/* The steps of a cycle. */

static inline bool is_valid(const railmpc_controller *self, double position, double speed, double time_to_go) {
    bool finite = (position - position) + (speed - speed) + (time_to_go - time_to_go) == 0; /* else it is NaN */
    return finite && self->cycle >= settings.shortest_cycle && self->cycle <= settings.longest_cycle &&
           self->speed_noise >= 0 && self->speed_noise <= settings.max_noise;
}

/* Take in a measurement. The state is the present one, as rated. Returns the seconds since the last step. */
static inline double observe(railmpc_controller *self, double position, double speed, double time_to_go,
                             railmpc_state *state) {
    const railmpc_law *law = self->law;
    double seconds = self->cycle;
    state->soft = self->responds || self->speed_noise > 0;
    state->afresh = false;
    state->length = law->length;
    state->cycle = self->cycle;
    state->tolerance = settings.speed_tolerance + settings.deviations * self->speed_noise;
    state->to_go = state->present.to_go = (self->bounded ? self->authority.start : law->length) - position;
    state->backwards = speed < -state->tolerance;
    state->position = clamp(position, 0, law->length);
    state->speed = clamp(speed, 0, settings.max_speed);
    state->time_to_go = clamp(time_to_go, -settings.max_time, settings.max_time);
    state->cell = seek(&self->cell, law->track.position, law->track.cells, state->position);
    rate_near(law, &self->efforts, state);
    if (self->started) {
        seconds = elapsed(self, state);
        if (state->soft || !put_by(self, state, seconds)) estimate(self, state, seconds);
    } else {
        restart_speed(&self->estimator, state->speed, square(self->speed_noise));
    }
    self->last_position = state->position;
    self->last_time_to_go = state->present.time_to_go = state->time_to_go;
    self->last_resistance = state->resistance;
    self->last_powered = law->track.powered[state->cell];
    state->speed = state->present.speed = self->estimator.value[SPEED];
    state->standing = state->speed <= settings.at_rest;
    return seconds;
}

/* Find how late an all-out run would be, and take what the response is yet to lose off the time to go. */
static inline void allow_for_losses(railmpc_controller *self, railmpc_state *state) {
    const railmpc_law *law = self->law;
    const railmpc_response *response = &law->response;
    bool ordered = self->restriction_count || self->window_count || law->window_count;
    double lost = 0, spare;
    state->clock = state->time_to_go;
    state->due = state->delay = 0;
    if (self->responds) state->time_to_go -= response->stop_loss;
    /* With plenty of time in hand, only orders need to know how much. */
    state->least_time = least_time_at_most(&law->all_out, &self->knot, state->position);
    spare = state->time_to_go - state->least_time;
    if (!ordered && spare > settings.tight * response->running_loss + response->ramp_loss) return;
    state->least_time = least_time(&law->all_out, &self->knot, state->position, state->speed);
    spare = state->time_to_go - state->least_time;
    if (self->responds) {
        lost = response->running_loss * (1 - state->position / law->length);
        /* On a schedule so tight that time lost cannot be made up, allow for it beforehand. An easier run has fewer
         * corners to lose it at. */
        state->time_to_go -= clamp(settings.tight * lost - spare, 0, lost);
        if (state->speed <= settings.at_rest && self->command <= 0) lost += response->ramp_loss;
    }
    state->delay = higher(lost - spare, 0);
}

/* Turn a state as rated into the one to act on: predicted, with the forces as estimated, and the envelope. */
static inline void appraise(railmpc_controller *self, railmpc_state *state) {
    const railmpc_law *law = self->law;
    const railmpc_estimator *estimator = &self->estimator;
    state->horizon = state->settling = self->cycle;
    state->arrival = self->responds ? law->response.arrival : settings.on_the_mark;
    state->excess = state->wary = 0;
    if (state->soft) {
        double noise = settings.deviations * self->speed_noise;
        state->settling = higher(2 * self->cycle, self->speed_noise > 0 ? settings.noisy_horizon : 0);
        state->horizon = higher(state->settling, self->responds ? law->response.horizon : 0);
        state->arrival = higher(state->arrival, settings.on_the_mark + state->horizon * noise);
        state->wary = settings.wary * state->horizon;
        predict(self, state);
        state->grade = mean_grade(&law->track, state->cell, state->position, state->speed * state->horizon);
    }
    as_estimated(self, state);
    state->heavier = estimator->heavier;
    state->quiet = settings.quiet * self->speed_noise;
    state->weakness = estimator->weak_brakes;
    state->allowed = envelope(law, state->weakness, state->cell, state->position);
    state->allowed = lower(state->allowed, restrictions_allow(self, state->position));
    if (self->bounded) {
        if (is_near(&self->authority, estimator->share, state->position, 0))
            state->allowed = lower(state->allowed, order_allows(&self->authority, estimator->share, state->position));
        state->arrival += settings.stand_off;
    }
    self->settled = (self->settled || self->phase == RAILMPC_SETTLING) &&
                    state->present.to_go < state->arrival + settings.docking;
    if (self->settled) state->arrival += settings.docking;
    allow_for_losses(self, state);
}

/* What stands in the method's place: the force that a state calls for. */
typedef railmpc_demand demander(void *context, const railmpc_state *state);

static railmpc_demand ask_the_law(void *controller, const railmpc_state *state) {
    railmpc_controller *self = controller;
    return railmpc_method_demand(&self->law->tables, &self->memory, state);
}

/* The command for a state, as it is estimated to act. */
static inline railmpc_command decide(railmpc_controller *self, railmpc_state *state, demander *ask, void *context) {
    railmpc_phase phase = phase_of(self, state);
    railmpc_command command = {0, RAILMPC_BRAKE, RAILMPC_OK, state->delay};
    railmpc_demand demand = {0, RAILMPC_OK};
    state->time_to_go += shift_for_orders(self, state);
    if (phase == RAILMPC_RUNNING) demand = keep_window(self, state, ask(context, state));
    else if (phase == RAILMPC_DOCKING) demand = dock(state);
    else if (phase == RAILMPC_LANDING) demand = land(self, state);
    self->phase = phase;
    if (phase == RAILMPC_STOPPING) return stop(self, state);
    if (phase != RAILMPC_SETTLING) command = guard(self, state, demand);
    if (self->phase == RAILMPC_SETTLING) {
        command.force = holding(&self->law->vehicle, state);
        command.mode = RAILMPC_BRAKE;
    }
    return command;
}

static inline railmpc_command step(railmpc_controller *self, double position, double speed, double time_to_go,
                                   demander *ask, void *context) {
    railmpc_command command;
    railmpc_state state;
    double seconds;
    if (!is_valid(self, position, speed, time_to_go)) {
        command = brake_blindly(&self->law->vehicle);
    } else {
        seconds = observe(self, position, speed, time_to_go, &state);
        if (!self->started) { /* with no record, the force is taken to hold the speed */
            self->estimator.acting = state.standing ? 0 : lower(state.resistance + state.grade, state.traction);
            begin_record(&self->history, self->estimator.acting, span_of(self->law));
        }
        appraise(self, &state);
        command = decide(self, &state, ask, context);
        if (self->bounded) command = see_start_through(self, &state, command);
        if (command.force != 0) command.force /= gain_for(&self->estimator, command.force);
        command = limit_jerk(self, &state, command, lower(seconds, self->cycle));
        if (!self->started && command.force < self->estimator.acting) { /* or else, to be this lower one */
            self->estimator.acting = command.force;
            begin_record(&self->history, command.force, span_of(self->law));
        }
        self->started = true;
    }
    self->command = command.force;
    command.force *= self->law->vehicle.inertia;
    return command;
}

void railmpc_start(railmpc_controller *self, const railmpc_law *law, double cycle) {
    const railmpc_response *response = &law->response;
    memset(self, 0, offsetof(railmpc_controller, history));
    self->law = law;
    self->cycle = cycle;
    begin_record(&self->history, 0, 0);
    self->responds = response->dead_time > 0 || response->lag > 0 || response->max_jerk > 0;
    start_estimator(&self->estimator, &law->weak);
}

void railmpc_set_speed_noise(railmpc_controller *self, double speed_noise) { self->speed_noise = speed_noise; }

bool railmpc_follow(railmpc_controller *self, const railmpc_law *law) {
    const railmpc_law *old = self->law;
    if (law->length != old->length || law->vehicle.inertia != old->vehicle.inertia ||
        law->response.dead_time != old->response.dead_time || law->response.lag != old->response.lag ||
        law->response.max_jerk != old->response.max_jerk)
        return false;
    self->law = law;
    memset(&self->memory, 0, sizeof self->memory);
    memset(&self->scout, 0, sizeof self->scout);
    self->cell = self->knot = self->window_knot = (railmpc_cursor){0, 0, 0, 0};
    self->clearing.end = self->efforts.to = self->efforts_ahead.to = 0;
    for (uint32_t i = 0; i < self->restriction_count; i++) survey(law, self->restriction + i);
    conclude(&self->estimator, &law->weak);
    self->own_windows = false;
    forget_windows(self);
    return true;
}

railmpc_command railmpc_step(railmpc_controller *self, double position, double speed, double time_to_go) {
    return step(self, position, speed, time_to_go, ask_the_law, self);
}

railmpc_command railmpc_evaluate(const railmpc_law *law, double position, double speed, double time_to_go) {
    railmpc_controller controller;
    railmpc_start(&controller, law, settings.cycle);
    controller.responds = false;
    return railmpc_step(&controller, position, speed, time_to_go);
}

const char *railmpc_mode_name(railmpc_mode mode) {
    static const char names[][11] = {"accelerate", "cruise", "coast", "brake", "hold"};
    return (unsigned)mode <= RAILMPC_HOLD ? names[mode] : "";
}

const char *railmpc_status_name(railmpc_status status) {
    static const char names[][10] = {"ok",       "late",     "early",   "overspeed", "overrun",
                                     "stalling", "rollback", "arrived", "invalid",   "waiting", "missed"};
    return (unsigned)status <= RAILMPC_MISSED ? names[status] : "";
}
