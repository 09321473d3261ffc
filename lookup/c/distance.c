/* Method distance: traction below one curve, regeneration above a second, and friction above a third.
 *
 * Near the stop every plan takes nearly the same time, so milliseconds would call for full force. The method
 * therefore remembers the plan that it last drove under, and keeps to it while the schedule is met within a tolerance.
 */
#include "railmpc_private.h"

#include "parts/curves.h"

/* Following the curves. */

static inline double width(railmpc_band band, const railmpc_state *state) {
    return lower(band.base + band.per_second * fabs(state->time_to_go), band.most);
}

/* The force that closes on a curve, with `gain` times the full correction to the force that holds the speed. */
static inline double closing(const railmpc_distance_tables *law, const railmpc_state *state, double target,
                             double resistance, double gain) {
    double wanted = state->grade + (target - state->speed) / law->response;
    return wanted + (1 - gain) * (resistance + state->grade - wanted);
}

/* Whether a train without traction has fallen far enough behind its plan to take it again. */
static inline bool needs_traction(const railmpc_distance_tables *law, const railmpc_distance_memory *self,
                                  const railmpc_state *state, const slice *traction) {
    double tau = state->time_to_go, slower = state->speed - law->response * state->grade + width(settings.slow, state);
    return state->speed <= settings.at_rest ||
           speed_near(traction, self->plan, tau, tau + width(settings.late, state)) > slower;
}

/* Traction, or a force of 0 once it is to go off. */
static inline railmpc_demand pull(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                                  const railmpc_state *state, const slice *traction, double gain) {
    double target = speed_at(traction, state->time_to_go + self->slip, &self->plan), wanted;
    double feeble = settings.feeble * state->speed;
    bool spare = self->plan == traction->plans - 1;
    if (spare && state->speed <= settings.at_rest) {
        self->driving = RAILMPC_PULLING;
        return demanding(-settings.all_out, RAILMPC_EARLY);
    }
    wanted = closing(law, state, target, state->resistance, gain);
    if (self->driving == RAILMPC_STARTING || state->resistance + state->grade < 2 * feeble) feeble = 0;
    if (wanted > feeble) {
        self->driving = RAILMPC_PULLING;
        return demanding(wanted, spare ? RAILMPC_EARLY : RAILMPC_OK);
    }
    return demanding(0, RAILMPC_OK);
}

/* The regenerative force, for a train that wants no traction and has followed `plan`. */
static inline double regenerate(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                                const railmpc_state *state, const slice *traction, double plan, double gain) {
    slice curve = slice_at(&law->regeneration, &self->regeneration_knot, state->position, state->millimetres);
    double tau = state->time_to_go, latest = tau + settings.braking_late, v = state->speed, target, wanted;
    if (self->driving == RAILMPC_STARTING) target = speed_for(&curve, tau, 0);
    else target = speed_near(&curve, plan, tau - width(settings.early, state), latest);
    if (self->driving == RAILMPC_REGENERATING) {
        double aim = target - law->response * state->resistance;
        if (state->top - settings.near < v && v < aim && aim < state->top + settings.near) gain = settings.easing;
    } else if (self->driving != RAILMPC_STARTING && target < v - law->response * state->grade) {
        /* Just before a lower limit the curve runs on below it, for a train that is already braking. */
        double ahead = lower(state->position + v * law->response, state->length);
        uint32_t knot = self->regeneration_knot;
        slice later = slice_at(&law->regeneration, &knot, ahead, millimetres_at(ahead));
        target = higher(target, speed_for(&later, latest - law->response, plan));
        /* Between slow plans the two curves can cross. */
        target = higher(target, speed_for(traction, latest, plan));
    }
    wanted = closing(law, state, target, state->resistance, gain);
    self->driving = wanted < 0 ? RAILMPC_REGENERATING : RAILMPC_COASTING;
    return clamp(wanted, -state->regen, 0);
}

/* Friction, which comes on top of full regeneration. */
static inline railmpc_demand rub(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                                 const railmpc_state *state, double gain) {
    slice curve = slice_at(&law->friction, &self->friction_knot, state->position, state->millimetres);
    double plan = 0, target = speed_at(&curve, state->time_to_go, &plan);
    double force = lower(closing(law, state, target, state->resistance + state->regen, gain), 0);
    return demanding(force, force < 0 && plan == curve.plans - 1 ? RAILMPC_EARLY : RAILMPC_OK);
}

railmpc_demand railmpc_distance_demand(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                                       const railmpc_state *state) {
    /* A long cycle must not overshoot. */
    double gain = state->cycle > law->response ? law->response / state->cycle : 1, plan = self->plan;
    slice traction = slice_at(&law->traction, &self->traction_knot, state->position, state->millimetres);
    bool pulling = self->driving != RAILMPC_COASTING && self->driving != RAILMPC_REGENERATING;
    railmpc_demand demand;

    if (!pulling && needs_traction(law, self, state, &traction)) {
        pulling = true;
        self->slip = settings.grace * higher(1 - fabs(state->time_to_go) / settings.grace_horizon, 0);
    }
    if (pulling) {
        demand = pull(law, self, state, &traction, gain);
        if (demand.force != 0) return demand;
    }
    demand = rub(law, self, state, gain);
    if (law->regeneration.plans) demand.force += regenerate(law, self, state, &traction, plan, gain);
    else self->driving = RAILMPC_COASTING;
    return demand;
}
