/* The controller: the effort curves, the braking envelope, the disturbance estimate and the stop. */
#include <math.h>

#include "railmpc_private.h"

#define CYCLE 0.1            /* s */
#define PUNCTUAL 0.5         /* s of delay that still count as on time */
#define ON_THE_MARK 0.05     /* m from the mark within which a train at rest has arrived */
#define AT_THE_MARK 0.002    /* m before the mark from which the brake is held whatever the speed */
#define SPEED_TOLERANCE 0.05 /* m/s past a bound before the status says so */
#define DOCKING 1.0          /* m before the mark from which only the stop matters */
#define CREEP 0.3            /* m/s at which a train that stopped short draws up to the mark */
#define IDLE 0.002           /* N/kg of force that still count as coasting */
#define STEADY 0.07          /* m/s^2 of net acceleration that still count as cruising */
#define MAX_SPEED 1e4        /* m/s; speeds and times are clamped so that nothing overflows */
#define MAX_TIME 1e9         /* s */
#define SLACK 1e-6           /* J/kg, so that rounding does not call for the brake just before a cell's end */
#define MIN_REACH 1e-6       /* m */
#define LEARNING 2.0         /* s: the disturbance estimate's time constant */
#define BIAS_WEIGHT 0.15     /* N/kg: forces above this blame an error mostly on the mass */
#define MAX_SURPRISE 0.15    /* m/s^2, plus a third of the force; more is someone else's hand on the brake */
#define MAX_BIAS 0.15        /* m/s^2 */
#define MAX_GAIN_ERROR 0.3

/* What the next cycle's track allows. */
typedef struct {
    double most;   /* force, less running resistance, that keeps the envelope all along */
    double lowest; /* grade met */
    bool powered;  /* all along */
} outlook;

/* How far a position is from knot `index` to the next. */
static inline double weight_at(const uint32_t *knots, uint32_t index, double position) {
    return (1000 * position - knots[index]) / (knots[index + 1] - knots[index]);
}

/* An effort curve, which falls with speed past its table's end. */
static inline double effort(const railmpc_vehicle *train, const float *curve, double at) {
    uint32_t last = train->samples - 1, index;
    if (at >= last) return (double)curve[last] * last / at;
    index = (uint32_t)at;
    return curve[index] + (at - index) * ((double)curve[index + 1] - curve[index]);
}

static double cap(const railmpc_track *track, uint32_t cell) {
    return (double)track->limit[cell] * track->limit[cell] / 2;
}

/* The envelope, as v^2/2, at a cell's end. */
static inline double leaving(const railmpc_track *track, uint32_t cell) {
    if (cell + 1 == track->cells) return 0;
    return lower(cap(track, cell), lower(cap(track, cell + 1), track->approach[cell + 1]));
}

/* The envelope, as v^2/2, within a cell. */
static inline double envelope(const railmpc_track *track, uint32_t cell, double position) {
    double level = cap(track, cell), at_end = leaving(track, cell), rise = track->approach[cell] - at_end;
    if (at_end == level && rise >= 0) return level;
    return lower(level, at_end + rise * higher(1 - weight_at(track->position, cell, position), 0));
}

static outlook look_ahead(const railmpc_track *track, uint32_t cell, double position, double kinetic, double allowed,
                          double reach) {
    outlook seen = {1e9, track->grade[cell], track->powered[cell]};
    double end = position + reach;
    /* Any excess over the envelope is shed over the whole reach, not before the first boundary. */
    double inside = lower(kinetic, allowed);
    for (; 1000 * end + 1 >= track->position[cell + 1] && end >= metres(track->position[cell + 1]); cell++) {
        double ahead = metres(track->position[cell + 1]) - position;
        if (cell + 1 == track->cells) {
            seen.most = lower(seen.most, seen.lowest - kinetic / ahead);
            return seen;
        }
        seen.most = lower(seen.most, seen.lowest + (leaving(track, cell) - inside + SLACK) / ahead);
        seen.lowest = lower(seen.lowest, track->grade[cell + 1]);
        seen.powered = seen.powered && track->powered[cell + 1];
    }
    seen.most = lower(seen.most, seen.lowest + (envelope(track, cell, end) - kinetic) / reach);
    return seen;
}

static inline double time_at_knot(const railmpc_all_out *table, uint32_t knot, double speed) {
    const float *time = table->time + knot * table->speeds;
    uint32_t steps = table->speeds - 1, index;
    double at;
    if (speed >= table->top[knot]) return time[steps];
    at = speed / table->top[knot] * steps;
    index = at < steps ? (uint32_t)at : steps - 1;
    return time[index] + (at - index) * ((double)time[index + 1] - time[index]);
}

/* Seconds to the mark on an all-out run. */
static double least_time(railmpc_controller *self, const railmpc_state *state) {
    const railmpc_all_out *table = &self->law->all_out;
    uint32_t knot = self->knot = locate(table->position, table->knots - 1, state->millimetres, self->knot);
    double before = time_at_knot(table, knot, state->speed), after = time_at_knot(table, knot + 1, state->speed);
    return before + weight_at(table->position, knot, state->position) * (after - before);
}

/* The train is taken to accelerate at gain * force - resistance - grade + bias. Move the gain and the bias towards
 * explaining the last cycle, by normalised least squares. */
static void learn(railmpc_controller *self, const railmpc_state *state, double grade) {
    double elapsed = self->last_time - state->time_to_go, force = self->last_force, surprise, share, gain, bias;
    /* A cycle that met a change of gradient, stood still or had another length says nothing. */
    if (grade != self->last_grade || state->speed <= 0 || self->last_speed <= 0) return;
    if (!(elapsed > 0.5 * self->cycle && elapsed < 1.5 * self->cycle)) return;
    surprise = (state->speed - self->last_speed) / elapsed - self->last_net;
    if (3 * fabs(surprise) > 3 * MAX_SURPRISE + fabs(force)) return;
    share = surprise * elapsed / ((LEARNING + elapsed) * (force * force + BIAS_WEIGHT * BIAS_WEIGHT));
    gain = self->gain + share * force;
    bias = self->bias + share * (BIAS_WEIGHT * BIAS_WEIGHT);
    if (fabs(gain - 1) < MAX_GAIN_ERROR) self->gain = gain;
    if (fabs(bias) < MAX_BIAS) self->bias = bias;
}

/* Brake to rest and stay there. */
static railmpc_command stand(const railmpc_controller *self, const railmpc_state *state, double to_go, double speed,
                             double regen, double delay) {
    const railmpc_vehicle *train = &self->law->vehicle;
    bool moving = speed > AT_REST;
    double needed = moving ? train->max_deceleration - state->resistance - state->grade
                           : train->max_deceleration + fabs(state->grade);
    double force = -higher(lower(needed / self->gain, regen + train->friction), 0);
    railmpc_command command = {force * train->inertia, moving ? RAILMPC_BRAKE : RAILMPC_HOLD, RAILMPC_ARRIVED, delay};
    if (speed < -SPEED_TOLERANCE) command.status = RAILMPC_ROLLBACK;
    else if (to_go < -ON_THE_MARK) command.status = RAILMPC_OVERRUN;
    else if (speed > CREEP) command.status = RAILMPC_OVERSPEED;
    return command;
}

/* With no state to go by, the brake that is available at any speed. */
static railmpc_command invalid(const railmpc_vehicle *train) {
    double regen = lower(train->regeneration[0], train->regeneration[train->samples - 1]);
    railmpc_command command = {0, RAILMPC_BRAKE, RAILMPC_INVALID, 0};
    command.force = -lower(train->max_deceleration, train->friction + regen) * train->inertia;
    return command;
}

static railmpc_mode mode_of(double force, double net, double most, double speed) {
    if (fabs(force) < IDLE) return RAILMPC_COAST;
    if (force < 0 && speed <= AT_REST) return RAILMPC_HOLD;
    if (net < STEADY && force < most && (force > 0 || net > -STEADY)) return RAILMPC_CRUISE;
    return force > 0 ? RAILMPC_ACCELERATE : RAILMPC_BRAKE;
}

/* Lower a force, already within the traction available, to keep the envelope over the next cycle. */
static double keep_envelope(const railmpc_controller *self, const railmpc_state *state, double allowed, double force,
                            double regen, railmpc_status *status) {
    const railmpc_vehicle *train = &self->law->vehicle;
    double v = state->speed, cycle = self->cycle;
    double net = higher(force - state->resistance - state->grade, -train->max_deceleration);
    double reach = v + net * cycle >= 0 ? cycle * (v + net * cycle / 2) : v * v / (-2 * net);
    outlook ahead =
        look_ahead(&self->law->track, self->cell, state->position, v * v / 2, allowed, higher(reach, MIN_REACH));
    double safe = ahead.most + (state->resistance - self->bias);
    double comfort = lower(state->resistance + ahead.lowest - self->bias - train->max_deceleration, 0);
    if (!ahead.powered && force > 0) force = 0;
    if (safe < force) {
        force = safe;
        if (v > state->top + SPEED_TOLERANCE) *status = RAILMPC_OVERSPEED;
    }
    return higher(force, higher(comfort, -(regen + train->friction) * self->gain));
}

void railmpc_start(railmpc_controller *self, const railmpc_law *law, double cycle) {
    self->law = law;
    self->cycle = cycle;
    self->gain = 1;
    self->bias = self->last_speed = self->last_time = self->last_grade = self->last_force = self->last_net = 0;
    self->has_last = false;
    self->cell = self->knot = 0;
    railmpc_pilot_start(&self->pilot);
}

railmpc_command railmpc_step(railmpc_controller *self, double position, double speed, double time_to_go) {
    const railmpc_vehicle *train = &self->law->vehicle;
    const railmpc_track *track = &self->law->track;
    railmpc_command command = {0, RAILMPC_COAST, RAILMPC_OK, 0};
    railmpc_state state;
    double to_go = self->law->length - position, traction = 0, regen = 0, v, allowed, force, most, net;
    bool had_last = self->has_last;
    uint32_t cell;

    self->has_last = false;
    if (!(isfinite(position) && isfinite(speed) && isfinite(time_to_go) && self->cycle >= 0.001 && self->cycle <= 5))
        return invalid(train);
    state.position = higher(lower(position, self->law->length), 0);
    state.millimetres = millimetres_at(state.position);
    state.speed = v = higher(lower(speed, MAX_SPEED), 0);
    state.time_to_go = higher(lower(time_to_go, MAX_TIME), -MAX_TIME);
    cell = self->cell = locate(track->position, track->cells, state.millimetres, self->cell);
    if (track->powered[cell]) {
        double sample = v / train->speed_step;
        traction = sample < train->samples - 1 ? effort(train, train->traction, sample) : 0;
        regen = effort(train, train->regeneration, sample);
    }
    if (had_last) learn(self, &state, track->grade[cell]);
    state.resistance = train->r0 + v * (train->r1 + v * (train->r2 + track->drag[cell]));
    state.grade = track->grade[cell] - self->bias;
    state.regen = regen * self->gain;
    command.arrival_delay = higher(least_time(self, &state) - state.time_to_go, 0);

    if (to_go <= AT_THE_MARK || (to_go <= ON_THE_MARK && v <= AT_REST) || speed < -SPEED_TOLERANCE)
        return stand(self, &state, to_go, speed, regen, command.arrival_delay);
    allowed = envelope(track, cell, state.position);
    state.top = sqrt(2 * allowed);
    if (to_go < DOCKING) {
        double closing = v < CREEP ? (CREEP - v) / higher(RESPONSE, self->cycle) : (CREEP * CREEP - v * v) / (2 * to_go);
        force = state.resistance + state.grade + closing;
    } else {
        force = railmpc_pilot_demand(self, &state, &command.status);
    }
    if (v < lower(track->floor[cell], track->floor[cell + 1]) - SPEED_TOLERANCE) {
        force = ALL_OUT;
        command.status = RAILMPC_STALLING;
    } else if (command.arrival_delay > PUNCTUAL) {
        command.status = RAILMPC_LATE;
    }

    most = lower(traction * self->gain, higher(state.resistance + state.grade + train->max_acceleration, 0));
    force = keep_envelope(self, &state, allowed, lower(force, most), regen, &command.status);
    net = force - state.resistance - state.grade;
    command.mode = mode_of(force, net, most, v);
    force /= self->gain;
    command.force = force * train->inertia;

    self->has_last = true;
    self->last_speed = v;
    self->last_time = state.time_to_go;
    self->last_grade = track->grade[cell];
    self->last_force = force;
    self->last_net = net;
    return command;
}

railmpc_command railmpc_evaluate(const railmpc_law *law, double position, double speed, double time_to_go) {
    railmpc_controller controller;
    railmpc_start(&controller, law, CYCLE);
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
