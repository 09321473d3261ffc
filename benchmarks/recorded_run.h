/* A run as recorded_runs.py packs it: the orders that stand from the start, and each cycle's measurement. */
#include "railmpc.h"

#define MAX_CYCLES 50000

typedef struct {
    double position, speed, time_to_go, authority;
} measurement;

typedef struct {
    double cycle, speed_noise;
    uint32_t restriction_count, window_count, cycle_count, padding;
    railmpc_restriction restrictions[RAILMPC_MAX_RESTRICTIONS];
    railmpc_window windows[RAILMPC_MAX_WINDOWS];
    measurement cycles[MAX_CYCLES];
} recorded_run;

static void begin(railmpc_controller *controller, const recorded_run *run) {
    railmpc_start(controller, &railmpc_legs[0], run->cycle);
    railmpc_set_speed_noise(controller, run->speed_noise);
    railmpc_set_restrictions(controller, run->restrictions, run->restriction_count);
    railmpc_set_windows(controller, run->windows, run->window_count);
}

/* Pass on the end of the authority, if it has moved by this cycle. */
static void authorise(railmpc_controller *controller, const recorded_run *run, uint32_t cycle) {
    if (cycle == 0 || run->cycles[cycle].authority != run->cycles[cycle - 1].authority)
        railmpc_set_authority(controller, run->cycles[cycle].authority);
}

static inline railmpc_command step_at(railmpc_controller *controller, const measurement *at) {
    return railmpc_step(controller, at->position, at->speed, at->time_to_go);
}
