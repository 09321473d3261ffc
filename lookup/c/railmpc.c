/* The controller. Each step observes the train, asks the method for a force, and guards that force. */
#include "railmpc_private.h"

#include "parts/train.h"

#include "parts/envelope.h"

#include "parts/all_out.h"

#include "parts/estimator.h"

#include "parts/stop.h"

#include "parts/guard.h"

/* The steps of a cycle. */

static bool is_valid(const railmpc_controller *self, double position, double speed, double time_to_go) {
    return isfinite(position) && isfinite(speed) && isfinite(time_to_go) && self->cycle >= settings.shortest_cycle &&
           self->cycle <= settings.longest_cycle;
}

/* Take in a measurement, and say what the train and the track make of it. */
static inline void observe(railmpc_controller *self, double position, double speed, double time_to_go,
                           railmpc_state *state) {
    const railmpc_law *law = self->law;
    state->length = law->length;
    state->cycle = self->cycle;
    state->to_go = law->length - position;
    state->backwards = speed < -settings.speed_tolerance;
    state->position = clamp(position, 0, law->length);
    state->millimetres = millimetres_at(state->position);
    state->speed = clamp(speed, 0, settings.max_speed);
    state->time_to_go = clamp(time_to_go, -settings.max_time, settings.max_time);
    self->cell = locate(law->track.position, law->track.cells, state->millimetres, self->cell);
    rate(law, self->cell, state);
    learn(&self->estimator, state);
    state->grade -= self->estimator.bias;
    state->traction *= self->estimator.gain;
    state->regen *= self->estimator.gain;
    state->friction = law->vehicle.friction * self->estimator.gain;
    state->allowed = envelope(&law->track, self->cell, state->position);
    state->top = sqrt(2 * state->allowed);
    state->delay = higher(least_time(self, state) - state->time_to_go, 0);
}

/* What stands in the method's place: the force that a state calls for. */
typedef railmpc_demand demander(void *context, const railmpc_state *state);

static railmpc_demand ask_the_law(void *controller, const railmpc_state *state) {
    railmpc_controller *self = controller;
    return railmpc_method_demand(&self->law->tables, &self->memory, state);
}

static inline railmpc_command step(railmpc_controller *self, double position, double speed, double time_to_go,
                                   demander *ask, void *context) {
    const railmpc_vehicle *train = &self->law->vehicle;
    railmpc_command command;
    railmpc_state state;
    phase now;
    if (!is_valid(self, position, speed, time_to_go)) {
        self->estimator.expecting = false;
        return brake_blindly(train);
    }
    observe(self, position, speed, time_to_go, &state);
    now = phase_of(&state);
    if (now == STOPPING) {
        command = stop(train, &state);
    } else {
        command = guard(self, &state, now == DOCKING ? dock(&state) : ask(context, &state));
        expect(&self->estimator, &state, self->law->track.grade[self->cell], command.force);
    }
    command.force = command.force / self->estimator.gain * train->inertia;
    return command;
}

void railmpc_start(railmpc_controller *self, const railmpc_law *law, double cycle) {
    static const railmpc_controller fresh = {.estimator = {.gain = 1}};
    *self = fresh;
    self->law = law;
    self->cycle = cycle;
}

railmpc_command railmpc_step(railmpc_controller *self, double position, double speed, double time_to_go) {
    return step(self, position, speed, time_to_go, ask_the_law, self);
}

railmpc_command railmpc_evaluate(const railmpc_law *law, double position, double speed, double time_to_go) {
    railmpc_controller controller;
    railmpc_start(&controller, law, settings.cycle);
    return railmpc_step(&controller, position, speed, time_to_go);
}

const char *railmpc_mode_name(railmpc_mode mode) {
    static const char names[][11] = {"accelerate", "cruise", "coast", "brake", "hold"};
    return (unsigned)mode <= RAILMPC_HOLD ? names[mode] : "";
}

const char *railmpc_status_name(railmpc_status status) {
    static const char names[][10] = {"ok",       "late",     "early",   "overspeed", "overrun",
                                     "stalling", "rollback", "arrived", "invalid"};
    return (unsigned)status <= RAILMPC_INVALID ? names[status] : "";
}
