/* Method distance: traction below one curve, regeneration above a second, and friction above a third.
 *
 * Near the stop every plan takes nearly the same time, so milliseconds would call for full force. The method
 * therefore remembers the plan that it last drove under, and keeps to it while the schedule is met within a tolerance.
 */
#include "railmpc_private.h"

#include "parts/curves.h"

/* Following the curves. */

static inline double width(railmpc_band band, const railmpc_state *state) {
    return lower(band.base + band.per_second * fabs(state->time_to_go - state->due), band.most);
}

static inline bool is_pulling(const railmpc_distance_memory *self) {
    return self->driving == RAILMPC_GAINING || self->driving == RAILMPC_PULLING;
}

static inline double slowest_time(const slice *curve) { return node(curve, curve->time, curve->plans - 1); }

/* The share of its speed that uses up the time, for a run that has more of it than the slowest plan takes. Time is
 * wasted only at a crawl, where that costs nothing, and never for a shift, which is found without it. */
static inline double dawdle(const railmpc_distance_memory *self, const railmpc_state *state, const slice *traction) {
    double slowest;
    if (state->speed > 2 * settings.creep || self->driving == RAILMPC_STARTING) return 1;
    slowest = slowest_time(traction) - state->due + settings.punctual;
    return slowest / higher(lower(state->time_to_go, state->clock) - state->due, slowest);
}

/* How hard a force closes on its curve. A long cycle must not overshoot, nor noise shake the command. */
typedef struct {
    double gain;       /* the share of the full correction to the force that holds the speed */
    double per_second; /* that, over the law's time to close in */
} feedback;

static inline feedback feedback_of(const railmpc_distance_tables *law, const railmpc_state *state) {
    feedback found = {1, 1 / higher(law->response, state->settling)};
    if (state->settling > law->response) found.gain = law->response * found.per_second;
    return found;
}

/* The force that closes on a curve. */
static inline double closing(const railmpc_state *state, double target, double resistance, feedback gain) {
    return state->grade + (target - state->speed) * gain.per_second + (1 - gain.gain) * resistance;
}

/* Whether a train without traction has fallen far enough behind its plan to take it again. */
static inline bool needs_traction(const railmpc_distance_tables *law, const railmpc_distance_memory *self,
                                  const railmpc_state *state, const slice *traction) {
    double tau = state->time_to_go, under = lower(width(settings.slow, state), settings.most_owed / 2 * state->speed);
    double slower = state->speed - law->response * state->grade + under;
    return state->speed <= settings.at_rest ||
           speed_near(traction, self->plan, tau, tau + width(settings.late, state)) > slower;
}

/* Traction that holds the speed, and corrects it gently. A train that resumes a cruise has fallen a little behind, by
 * the tolerances that kept traction off, and to make that up at once would be a spike. */
static inline double eased(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                           const railmpc_state *state, double wanted) {
    double holding = state->resistance + state->grade, correction = wanted - holding;
    if (!is_pulling(self)) self->owed = INFINITY;
    if (correction * law->response > settings.most_owed * state->speed) self->owed = 0;
    self->owed = clamp(correction, 0, self->owed);
    if (holding <= 0) return wanted;
    return holding + softened(correction - self->owed, state->quiet) + (1 - settings.held_back) * self->owed;
}

/* The speed at which a plan regenerates, or the nearest plan that is on time within the tolerances. */
static inline double braking_speed(const railmpc_distance_memory *self, const railmpc_state *state, const slice *curve,
                                   double plan) {
    double tau = state->time_to_go;
    if (self->driving == RAILMPC_STARTING) return speed_for(curve, tau);
    return speed_near(curve, plan, tau - width(settings.early, state) - state->wary, tau + settings.braking_late);
}

/* Hold the motors' force to the notch past which more costs more than it is worth. */
static double at_part_load(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                           const railmpc_state *state, double force, double plan, feedback gain) {
    slice curve = slice_at(&law->rung, &self->rung, state->position);
    for (uint32_t rung = 0; rung < law->rungs; rung++) {
        double load = law->rung_load[rung], notch = load * (load > 0 ? state->traction : state->regen);
        if (load > 0 && force > notch) {
            double target = speed_for(&curve, state->time_to_go + self->slip);
            force = clamp(closing(state, target, state->resistance, gain), notch, force);
        } else if (load < 0 && force < notch) {
            double target = braking_speed(self, state, &curve, plan);
            force = clamp(closing(state, target, state->resistance, gain), force, notch);
        }
        curve.time += law->rung.knots * curve.plans;
        curve.speed += law->rung.knots * curve.plans;
    }
    return force;
}

/* Traction, or a force of 0 once it is to go off. */
static inline railmpc_demand pull(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                                  const railmpc_state *state, const slice *traction, double share, feedback gain) {
    double target = share * speed_at(traction, state->time_to_go + self->slip, &self->plan), wanted;
    double feeble = settings.feeble * state->speed;
    bool spare = self->plan == traction->plans - 1;
    double ignored = self->driving == RAILMPC_GAINING ? 0 : width(settings.calm, state);
    bool rising = !is_pulling(self) || target > self->aim + ignored;
    if (spare && state->speed <= settings.at_rest && state->clock >= slowest_time(traction)) {
        self->driving = RAILMPC_PULLING;
        return demanding(-settings.all_out, RAILMPC_EARLY);
    }
    if (rising || target < self->aim) self->aim = target;
    wanted = closing(state, self->aim, state->resistance, gain);
    if (law->rungs && wanted > 0) wanted = at_part_load(law, self, state, wanted, self->plan, gain);
    if (self->driving != RAILMPC_STARTING) wanted = eased(law, self, state, wanted);
    if (self->driving == RAILMPC_STARTING || state->resistance + state->grade < 2 * feeble) feeble = 0;
    if (wanted > feeble) {
        self->driving = rising ? RAILMPC_GAINING : RAILMPC_PULLING;
        return demanding(wanted, spare ? RAILMPC_EARLY : RAILMPC_OK);
    }
    return demanding(0, RAILMPC_OK);
}

/* Whether a train is so far below a braking curve that it need not be read, for this time to go or any less. */
static inline bool is_clear_of(const railmpc_curve *curve, railmpc_place *place, const railmpc_state *state,
                               double time_to_go, double resistance, feedback gain) {
    return closing(state, at_least(curve, place, state->position, time_to_go), resistance, gain) > 0;
}

/* The regenerative force, for a train that wants no traction and has followed `plan`. */
static double regenerate(const railmpc_distance_tables *law, railmpc_distance_memory *self, const railmpc_state *state,
                         double plan, feedback gain) {
    slice curve = slice_at(&law->regeneration, &self->regeneration, state->position);
    double latest = state->time_to_go + settings.braking_late, v = state->speed, wanted;
    double target = braking_speed(self, state, &curve, plan);
    if (self->driving != RAILMPC_REGENERATING && self->driving != RAILMPC_STARTING &&
        target < v - law->response * state->grade) {
        /* Just before a lower limit the curve runs on below it, for a train that is already braking. */
        railmpc_place ahead = self->regeneration, here = self->traction;
        curve = slice_at(&law->regeneration, &ahead, lower(state->position + v * law->response, state->length));
        target = higher(target, speed_for(&curve, latest - law->response));
        /* Between slow plans the two curves can cross. */
        curve = slice_at(&law->traction, &here, state->position);
        target = higher(target, speed_for(&curve, latest));
    }
    wanted = closing(state, target, state->resistance, gain);
    if (self->driving != RAILMPC_REGENERATING && wanted > -state->quiet / 2) wanted = 0;
    if (law->rungs && wanted < 0) wanted = at_part_load(law, self, state, wanted, plan, gain);
    self->driving = wanted < 0 ? RAILMPC_REGENERATING : RAILMPC_COASTING;
    return clamp(wanted, -state->regen, 0);
}

/* Friction, which comes on top of full regeneration. `most` of both is the plan's, but for a train so early that it
 * must draw up short of the mark, which may take the reserve. */
static railmpc_demand rub(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                          const railmpc_state *state, double share, feedback gain, double *most) {
    slice curve = slice_at(&law->friction, &self->friction, state->position);
    double plan, target = speed_at(&curve, state->time_to_go - state->wary, &plan);
    double force = lower(closing(state, share * target, state->resistance + state->regen, gain), 0);
    *most = plan > curve.plans - 2 && self->driving != RAILMPC_STARTING ? INFINITY : state->planned_brake;
    return demanding(force, force < 0 && plan == curve.plans - 1 ? RAILMPC_EARLY : RAILMPC_OK);
}

/* A heavy train's regeneration needs more room, so it reads that curve as if it had coasted that much further. */
static railmpc_state with_room(const railmpc_state *state) {
    railmpc_state ahead = *state;
    double braking = square(state->speed) / (2 * higher(state->regen + state->resistance, settings.steady));
    double room = (state->heavier - settings.as_rated) * lower(braking, state->length - state->position);
    ahead.position += room;
    ahead.time_to_go -= room / higher(state->speed, settings.creep);
    ahead.speed = sqrt(higher(square(state->speed) - 2 * room * higher(state->resistance + state->grade, 0), 0));
    return ahead;
}

/* Coasting or the brakes, for a train that wants no traction and has followed `plan`. */
static inline railmpc_demand slow_down(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                                       const railmpc_state *state, double share, double plan, feedback gain) {
    bool starting = self->driving == RAILMPC_STARTING;
    railmpc_demand demand = {0, RAILMPC_OK};
    double most = state->planned_brake;
    railmpc_state ahead;
    if (starting || share < 1 ||
        !is_clear_of(&law->friction, &self->friction, state, state->time_to_go, state->resistance + state->regen, gain))
        demand = rub(law, self, state, share, gain, &most);
    if (law->regeneration.plans && state->heavier > settings.as_rated) {
        ahead = with_room(state);
        state = &ahead;
    }
    if (law->regeneration.plans &&
        (starting || !is_clear_of(&law->regeneration, &self->regeneration, state,
                                  state->time_to_go + settings.braking_late, state->resistance, gain)))
        demand.force += regenerate(law, self, state, plan, gain);
    else self->driving = RAILMPC_COASTING;
    demand.force = higher(demand.force, -most);
    return demand;
}

/* Traction is decided on `patient`, which has any time that is left for a later zone. That is no reason to brake. */
static inline railmpc_demand follow(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                                    const railmpc_state *state, const railmpc_state *patient) {
    feedback gain = feedback_of(law, state);
    slice traction = slice_at(&law->traction, &self->traction, state->position);
    bool pulling = is_pulling(self) || self->driving == RAILMPC_STARTING;
    double share = dawdle(self, state, &traction), plan = self->plan;

    if (share < settings.dawdling) return demanding(-settings.all_out, RAILMPC_EARLY);
    if (!pulling && needs_traction(law, self, patient, &traction)) {
        pulling = true;
        self->slip = settings.grace * higher(1 - fabs(state->time_to_go - state->due) / settings.grace_horizon, 0);
    }
    if (pulling) {
        railmpc_demand demand = pull(law, self, patient, &traction, share, gain);
        if (demand.force != 0) return demand;
    }
    return slow_down(law, self, state, share, plan, gain);
}

/* A window that binds by opening holds back no train that would need a dearer plan than the next zone's to reach it.
 * Such a train shares its delay between the zones. Returns the seconds that it leaves for later. */
static inline double deferred(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                              const railmpc_state *state) {
    slice traction = slice_at(&law->traction, &self->traction, state->position);
    double delay = of_plan(&traction, traction.time, law->next_plan[self->zone]) - state->time_to_go;
    double spare = state->time_to_go - state->least_time;
    return higher(lower(delay * state->due / higher(state->time_to_go, state->due + 1), spare), 0);
}

railmpc_demand railmpc_distance_demand(const railmpc_distance_tables *law, railmpc_distance_memory *self,
                                       const railmpc_state *state) {
    bool heavy = law->heavy.plans && fabs(state->heavier) > settings.as_rated;
    railmpc_state own, patient;
    double later = 0;
    if (state->afresh) {
        self->driving = RAILMPC_STARTING;
        self->plan = self->slip = 0;
    }
    if (!heavy && !law->zones) return follow(law, self, state, state);
    own = *state;
    if (law->zones) {
        uint32_t zone = self->zone - 1 < law->zones && law->zone[2 * self->zone - 2] <= own.position ? self->zone : 0;
        while (zone < law->zones && law->zone[2 * zone] <= own.position) zone++;
        if (zone != self->zone) { /* the price jumps here, so the plan so far says nothing */
            self->driving = RAILMPC_STARTING;
            self->slip = 0;
        }
        self->zone = zone;
        own.due = zone < law->zones ? law->zone[2 * zone + 1] : 0;
        if (zone < law->zones && law->next_plan[zone] >= 0) later = deferred(law, self, &own);
    }
    if (heavy) { /* it is to lose time on every climb and start ahead, so it follows a faster plan from the outset */
        slice lost = slice_at(&law->heavy, &self->heavy, own.position);
        double heavier = own.heavier - (own.heavier > 0 ? settings.as_rated : -settings.as_rated);
        own.time_to_go -= heavier * speed_for(&lost, higher(own.time_to_go, node(&lost, lost.time, 0)));
    }
    if (later == 0) return follow(law, self, &own, &own);
    patient = own;
    patient.time_to_go += later;
    return follow(law, self, &own, &patient);
}
