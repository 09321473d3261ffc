/* What the controller and the method share. */
#ifndef RAILMPC_PRIVATE_H
#define RAILMPC_PRIVATE_H

#include <math.h>

#include "railmpc.h"

#include "parts/settings.h"

/* A state, with what the train and the track make of it. Forces are per kg of inertia, and as they are estimated to
 * act. */
struct railmpc_state {
    double position, speed, time_to_go;
    railmpc_millimetres millimetres;
    double length, cycle;   /* of the leg, and of the controller */
    double to_go;           /* m to the mark */
    double resistance;      /* that depends on speed */
    double grade;           /* that depends on position */
    double traction, regen; /* the most of each */
    double friction;        /* likewise */
    double allowed, top;    /* the envelope's v^2/2, and its speed */
    double delay;           /* s by which an all-out run would be late */
    bool backwards;
};

/* The force that the method wants, and a status other than OK if the state is outside the law. */
struct railmpc_demand {
    double force;
    railmpc_status status;
};

static inline railmpc_demand demanding(double force, railmpc_status status) {
    railmpc_demand demand = {force, status};
    return demand;
}

static inline double lower(double a, double b) { return a < b ? a : b; }
static inline double higher(double a, double b) { return a > b ? a : b; }
static inline double clamp(double value, double least, double most) { return higher(lower(value, most), least); }
static inline double metres(railmpc_millimetres millimetres) { return millimetres / 1000.0; }

/* The last whole millimetre at or before a position from 0 up. */
static inline railmpc_millimetres millimetres_at(double position) {
    double scaled = 1000 * position;
    railmpc_millimetres whole = (railmpc_millimetres)scaled;
    if (scaled - whole > 1e-3 && scaled - whole < 1 - 1e-3) return whole;
    whole = (railmpc_millimetres)(scaled + 0.5); /* so near a whole millimetre that rounding decides */
    return metres(whole) > position ? whole - 1 : whole;
}

/* The last of `count` rising positions at or before `at`, or the first. `hint` is tried before the search. */
static inline uint32_t locate(const railmpc_millimetres *position, uint32_t count, railmpc_millimetres at,
                              uint32_t hint) {
    uint32_t low = 0;
    if (hint < count - 1 && position[hint] <= at && at < position[hint + 1]) return hint;
    while (count > 1) {
        uint32_t half = count / 2;
        if (position[low + half] <= at) low += half;
        count -= half;
    }
    return low;
}

/* How far a position is from knot `index` to the next. */
static inline double weight_at(const railmpc_millimetres *knots, uint32_t index, double position) {
    return (1000 * position - knots[index]) / (knots[index + 1] - knots[index]);
}

#endif
