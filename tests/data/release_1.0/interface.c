/* The exported C interface of release 1.0. It must compile as C11 and link with any later export.
 * The fields of railmpc_controller, and those that differ by method, are private. */
#include <stddef.h>
#include <string.h>

#include "railmpc.h"

#define VALUE(name, value) _Static_assert(name == value, #name)
#define TYPE(thing, type) _Static_assert(_Generic(thing, type: 1, default: 0), #thing)
#define FIELD(owner, name, type) TYPE(((owner *)0)->name, type)
#define BEFORE(owner, first, second) _Static_assert(offsetof(owner, first) < offsetof(owner, second), #first)

VALUE(RAILMPC_ACCELERATE, 0);
VALUE(RAILMPC_CRUISE, 1);
VALUE(RAILMPC_COAST, 2);
VALUE(RAILMPC_BRAKE, 3);
VALUE(RAILMPC_HOLD, 4);

VALUE(RAILMPC_OK, 0);
VALUE(RAILMPC_LATE, 1);
VALUE(RAILMPC_EARLY, 2);
VALUE(RAILMPC_OVERSPEED, 3);
VALUE(RAILMPC_OVERRUN, 4);
VALUE(RAILMPC_STALLING, 5);
VALUE(RAILMPC_ROLLBACK, 6);
VALUE(RAILMPC_ARRIVED, 7);
VALUE(RAILMPC_INVALID, 8);

FIELD(railmpc_command, force, double);
FIELD(railmpc_command, mode, railmpc_mode);
FIELD(railmpc_command, status, railmpc_status);
FIELD(railmpc_command, arrival_delay, double);
BEFORE(railmpc_command, force, mode);
BEFORE(railmpc_command, mode, status);
BEFORE(railmpc_command, status, arrival_delay);

FIELD(railmpc_vehicle, inertia, double);
FIELD(railmpc_vehicle, r0, double);
FIELD(railmpc_vehicle, r1, double);
FIELD(railmpc_vehicle, r2, double);
FIELD(railmpc_vehicle, friction, double);
FIELD(railmpc_vehicle, max_acceleration, double);
FIELD(railmpc_vehicle, max_deceleration, double);
FIELD(railmpc_vehicle, speed_step, double);
FIELD(railmpc_vehicle, samples, uint32_t);
FIELD(railmpc_vehicle, traction, const float *);
FIELD(railmpc_vehicle, regeneration, const float *);

FIELD(railmpc_track, cells, uint32_t);
FIELD(railmpc_track, position, const uint32_t *);
FIELD(railmpc_track, limit, const float *);
FIELD(railmpc_track, grade, const float *);
FIELD(railmpc_track, drag, const float *);
FIELD(railmpc_track, powered, const uint8_t *);
FIELD(railmpc_track, approach, const float *);
FIELD(railmpc_track, floor, const float *);

FIELD(railmpc_all_out, knots, uint32_t);
FIELD(railmpc_all_out, speeds, uint32_t);
FIELD(railmpc_all_out, position, const uint32_t *);
FIELD(railmpc_all_out, top, const float *);
FIELD(railmpc_all_out, time, const float *);

FIELD(railmpc_law, origin, const char *);
FIELD(railmpc_law, destination, const char *);
FIELD(railmpc_law, length, double);
FIELD(railmpc_law, min_time, double);
FIELD(railmpc_law, trip_time, double);
FIELD(railmpc_law, vehicle, railmpc_vehicle);
FIELD(railmpc_law, track, railmpc_track);
FIELD(railmpc_law, all_out, railmpc_all_out);
FIELD(railmpc_law, tables, railmpc_tables);

TYPE(&railmpc_legs[0], const railmpc_law *);
TYPE(&railmpc_leg_count, const uint32_t *);
TYPE(&railmpc_start, void (*)(railmpc_controller *, const railmpc_law *, double));
TYPE(&railmpc_step, railmpc_command (*)(railmpc_controller *, double, double, double));
TYPE(&railmpc_evaluate, railmpc_command (*)(const railmpc_law *, double, double, double));
TYPE(&railmpc_mode_name, const char *(*)(railmpc_mode));
TYPE(&railmpc_status_name, const char *(*)(railmpc_status));

int main(void) {
    railmpc_controller controller;
    railmpc_start(&controller, &railmpc_legs[railmpc_leg_count - 1], 0.1);
    return railmpc_step(&controller, 0, 0, 45).mode != RAILMPC_ACCELERATE ||
           railmpc_evaluate(&railmpc_legs[0], 0, 0, 1).status != RAILMPC_LATE ||
           strcmp(railmpc_mode_name(RAILMPC_HOLD), "hold") || strcmp(railmpc_status_name(RAILMPC_LATE), "late");
}
