/* Method time: look the force up once a step, and hold it. Looking it up again in mid-step would miss the stop. */
#include "railmpc_private.h"

#include "parts/regions.h"

/* Following the stages. */

/* The acceleration that stops on the mark or, where that would be late, reaches it on time. */
static double last_step(const railmpc_state *state) {
    double time = higher(state->time_to_go + settings.last_step_grace, settings.shortest_arrival);
    double to_go = state->length - state->position, v = state->speed;
    return 2 * to_go > v * time ? 2 * (to_go - v * time) / (time * time) : -v * v / (2 * to_go);
}

railmpc_demand railmpc_time_demand(const railmpc_time_tables *law, railmpc_time_memory *self,
                                   const railmpc_state *state) {
    /* A stage begins on the cycle nearest to its start. */
    double v = state->speed, elapsed = law->stages * law->step - state->time_to_go;
    double steps = lower((elapsed + state->cycle / 2) / law->step, law->stages - 1);
    uint32_t begun = steps < 0 ? 0 : (uint32_t)steps + 1, stage = begun ? begun - 1 : 0;
    uint32_t segment = locate(law->segment_start, law->segments, state->position, 0);

    if (begun == law->stages) return demanding(state->resistance + state->grade + last_step(state), RAILMPC_OK);
    if (!begun && v <= settings.at_rest) return demanding(-settings.all_out, RAILMPC_EARLY);
    if (!begun || begun != self->begun) {
        double since = begun ? elapsed - stage * law->step : 0;
        candidate found = cheapest(law, stage, v, state->position - v * since);
        double dv = found.speed_gap, ds = found.position_gap;
        if (dv * dv + ds * ds > settings.outside * settings.outside && dv + ds > 0)
            return demanding(settings.all_out, RAILMPC_LATE);
        self->begun = begun;
        self->input = found.input + dv / law->step; /* which steers back to the speed planned for the step's end */
    }
    return demanding(self->input + law->segment_force[segment], begun ? RAILMPC_OK : RAILMPC_EARLY);
}
