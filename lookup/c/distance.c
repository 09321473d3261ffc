/* Method distance: traction below one curve, regeneration above a second, and friction above a third.
 *
 * Near the stop every plan takes nearly the same time, so milliseconds would call for full force. The pilot
 * therefore remembers the plan that it last drove under, and keeps to it while the schedule is met within a tolerance.
 */
#include <math.h>

#include "railmpc_private.h"

#define UNBOUNDED 1e6       /* m/s: a curve's speed where there is less time than the fastest plan needs */
#define BRAKING_LATE 0.3    /* s of lateness that do not put regeneration off, which would need friction */
#define GRACE 0.3           /* s of lateness that traction resumed at the stop leaves */
#define GRACE_HORIZON 120.0 /* s from the stop at which it leaves none */
#define NEAR 0.15           /* m/s under the limit within which the brake eases on a descent, and does not release */
#define EASING 0.05
#define FEEBLE 7e-4 /* N/kg per m/s: less traction is not worth keeping on, unless it is what holds the speed */

/* Tolerances widen with the time to go, since there is then longer to make up for them. */
static double late(double horizon) { return lower(0.4 + 0.0015 * horizon, 2.0); }  /* s that bring no traction back */
static double slow(double horizon) { return lower(0.01 + 5e-4 * horizon, 0.3); }   /* m/s, likewise */
static double early(double horizon) { return lower(0.03 + 0.001 * horizon, 0.5); } /* s that bring no regeneration */
static double calm(double horizon) { return lower(5e-5 * horizon, 0.03); }         /* m/s of rise that are ignored */

/* A curve at one position. */
typedef struct {
    const float *time, *speed;
    uint32_t plans;
    double weight;
} slice;

static inline slice slice_at(const railmpc_curve *curve, uint32_t *knot, double position, uint32_t millimetres) {
    uint32_t at = *knot = locate(curve->position, curve->knots - 1, millimetres, *knot);
    double start = metres(curve->position[at]);
    slice found = {curve->time + at * curve->plans, curve->speed + at * curve->plans, curve->plans, 0};
    /* Rounded exactly as in Python, because the law jumps at the fastest plan's time. */
    found.weight = lower((position - start) / (metres(curve->position[at + 1]) - start), 1);
    return found;
}

static double node(const slice *curve, const float *values, uint32_t plan) {
    return values[plan] + curve->weight * ((double)values[plan + curve->plans] - values[plan]);
}

/* The last plan that takes no longer than a time to go. `hint` is tried before the search. */
static inline uint32_t plan_within(const slice *curve, double time_to_go, uint32_t hint) {
    uint32_t low = 0, count = curve->plans;
    if (hint + 1 < count && node(curve, curve->time, hint) <= time_to_go &&
        time_to_go < node(curve, curve->time, hint + 1))
        return hint;
    while (count > 1) {
        uint32_t half = count / 2;
        if (node(curve, curve->time, low + half) <= time_to_go) low += half;
        count -= half;
    }
    return low;
}

/* The speed for a time to go. `plan` gives a guess at its fractional index and gets the true one, which is the last
 * if even that plan takes less. */
static inline double speed_at(const slice *curve, double time_to_go, double *plan) {
    uint32_t low = *plan > 0 ? (uint32_t)*plan : 0;
    double sooner, faster, share;
    *plan = 0;
    if (time_to_go < node(curve, curve->time, 0)) return UNBOUNDED;
    low = plan_within(curve, time_to_go, low);
    *plan = low;
    faster = node(curve, curve->speed, low);
    if (low + 1 == curve->plans) return faster;
    sooner = node(curve, curve->time, low);
    share = (time_to_go - sooner) / (node(curve, curve->time, low + 1) - sooner);
    *plan += share;
    return faster + share * (node(curve, curve->speed, low + 1) - faster);
}

static double speed_for(const slice *curve, double time_to_go, double guess) {
    return speed_at(curve, time_to_go, &guess);
}

/* The speed of a plan, or of the nearest one whose time to go is between `least` and `most`. */
static inline double speed_near(const slice *curve, double plan, double least, double most) {
    uint32_t low = plan < curve->plans - 1 ? (uint32_t)plan : curve->plans - 2;
    double share = plan - low, sooner = node(curve, curve->time, low), faster = node(curve, curve->speed, low);
    double planned = sooner + share * (node(curve, curve->time, low + 1) - sooner);
    if (planned < least || planned > most) return speed_for(curve, planned < least ? least : most, plan);
    return faster + share * (node(curve, curve->speed, low + 1) - faster);
}

/* The force that closes on a curve, with `gain` times the full correction to the force that holds the speed. */
static double closing(double target, const railmpc_state *state, double resistance, double gain) {
    double wanted = state->grade + (target - state->speed) / RESPONSE;
    return wanted + (1 - gain) * (resistance + state->grade - wanted);
}

/* The regenerative force, for a train that wants no traction. */
static double regenerate(railmpc_controller *controller, const railmpc_state *state, const slice *traction,
                         double plan, double gain) {
    const railmpc_curve *table = &controller->law->tables.regeneration;
    railmpc_pilot *self = &controller->pilot;
    slice curve = slice_at(table, &self->regeneration_knot, state->position, state->millimetres);
    double tau = state->time_to_go, v = state->speed, wanted, aim;
    double target =
        plan < 0 ? speed_for(&curve, tau, 0) : speed_near(&curve, plan, tau - early(fabs(tau)), tau + BRAKING_LATE);
    if (!self->braking && plan >= 0 && target < v - RESPONSE * state->grade) {
        /* Just before a lower limit the curve runs on below it, for a train that is already braking. */
        double ahead = lower(state->position + v * RESPONSE, controller->law->length);
        uint32_t knot = self->regeneration_knot;
        slice later = slice_at(table, &knot, ahead, millimetres_at(ahead));
        target = higher(target, speed_for(&later, tau + BRAKING_LATE - RESPONSE, plan));
        /* Between slow plans the two curves can cross. */
        target = higher(target, speed_for(traction, tau + BRAKING_LATE, plan));
    }
    aim = target - RESPONSE * state->resistance;
    if (self->braking && state->top - NEAR < v && v < aim && aim < state->top + NEAR) gain = EASING;
    wanted = closing(target, state, state->resistance, gain);
    self->braking = wanted < 0;
    return lower(higher(wanted, -state->regen), 0);
}

void railmpc_pilot_start(railmpc_pilot *self) {
    self->plan = -1;
    self->aim = self->slip = 0;
    self->traction_knot = self->regeneration_knot = self->friction_knot = 0;
    self->driving = self->rising = true;
    self->braking = false;
}

double railmpc_pilot_demand(railmpc_controller *controller, const railmpc_state *state, railmpc_status *status) {
    const railmpc_tables *tables = &controller->law->tables;
    railmpc_pilot *self = &controller->pilot;
    double tau = state->time_to_go, horizon = fabs(tau), plan = self->plan, slowest = 0, friction;
    double gain = controller->cycle > RESPONSE ? RESPONSE / controller->cycle : 1; /* a long cycle must not overshoot */
    slice traction = slice_at(&tables->traction, &self->traction_knot, state->position, state->millimetres), rubbing;

    if (!self->driving) {
        double slower = state->speed - RESPONSE * state->grade + slow(horizon);
        if (state->speed <= AT_REST || speed_near(&traction, plan, tau, tau + late(horizon)) > slower) {
            self->driving = true;
            self->slip = GRACE * higher(1 - horizon / GRACE_HORIZON, 0);
        }
    }
    if (self->driving) {
        double target = speed_at(&traction, tau + self->slip, &self->plan), feeble = FEEBLE * state->speed, wanted;
        bool spare = self->plan == traction.plans - 1;
        if (spare && state->speed <= AT_REST) {
            *status = RAILMPC_EARLY;
            return -ALL_OUT;
        }
        self->rising = target > self->aim + (self->rising ? 0 : calm(horizon));
        if (self->rising || target < self->aim) self->aim = target;
        wanted = closing(self->aim, state, state->resistance, gain);
        if (wanted > (plan < 0 || state->resistance + state->grade < 2 * feeble ? 0 : feeble)) {
            self->braking = false;
            if (spare) *status = RAILMPC_EARLY;
            return wanted;
        }
        self->driving = false;
        self->aim = 0;
    }

    rubbing = slice_at(&tables->friction, &self->friction_knot, state->position, state->millimetres);
    friction = lower(closing(speed_at(&rubbing, tau, &slowest), state, state->resistance + state->regen, gain), 0);
    if (friction < 0 && slowest == rubbing.plans - 1) *status = RAILMPC_EARLY;
    return tables->regeneration.plans ? regenerate(controller, state, &traction, plan, gain) + friction : friction;
}
