/* What the controller and the method share. */
#ifndef RAILMPC_PRIVATE_H
#define RAILMPC_PRIVATE_H

#include "railmpc.h"

#define AT_REST 0.01 /* m/s */
#define RESPONSE 0.5 /* s in which a speed error is worked off */
#define ALL_OUT 1e3  /* N/kg: a demand that saturates any train */

/* A state, with what the train and the track make of it. */
typedef struct {
    double position, speed, time_to_go;
    uint32_t millimetres;
    double resistance; /* that depends on speed */
    double grade;      /* that depends on position, less the estimated bias */
    double regen;      /* the most regeneration */
    double top;        /* the envelope's speed */
} railmpc_state;

void railmpc_pilot_start(railmpc_pilot *pilot);

/* The force that the method wants. It sets `status` if the state is outside the law. */
double railmpc_pilot_demand(railmpc_controller *controller, const railmpc_state *state, railmpc_status *status);

static inline double lower(double a, double b) { return a < b ? a : b; }
static inline double higher(double a, double b) { return a > b ? a : b; }
static inline double metres(uint32_t millimetres) { return millimetres / 1000.0; }

/* The last whole millimetre at or before a position from 0 up. */
static inline uint32_t millimetres_at(double position) {
    double scaled = 1000 * position;
    uint32_t whole = (uint32_t)scaled;
    if (scaled - whole > 1e-3 && scaled - whole < 1 - 1e-3) return whole;
    whole = (uint32_t)(scaled + 0.5); /* so near a whole millimetre that rounding decides */
    return metres(whole) > position ? whole - 1 : whole;
}

/* The last of `count` rising positions at or before `at`, or the first. `hint` is tried before the search. */
static inline uint32_t locate(const uint32_t *position, uint32_t count, uint32_t at, uint32_t hint) {
    uint32_t low = 0;
    if (hint + 1 < count && position[hint] <= at && at < position[hint + 1]) return hint;
    while (count > 1) {
        uint32_t half = count / 2;
        if (position[low + half] <= at) low += half;
        count -= half;
    }
    return low;
}

#endif
