/* What the controller and the method share. */
#ifndef RAILMPC_PRIVATE_H
#define RAILMPC_PRIVATE_H

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "railmpc.h"

#include "parts/settings.h"

#define NEARBY 4 /* knots that a search tries before the whole table */

/* The train at the end of the dead time, which no new command can change. */
typedef struct {
    double position, to_go, speed;
    double force, lag; /* as estimated */
    uint32_t cell;
} railmpc_commitment;

/* The state to act on, with what the train and the track make of it. Forces are per kg of inertia, and as they are
 * estimated to act. */
struct railmpc_state {
    double position, speed, time_to_go; /* when the next command takes hold */
    uint32_t cell;
    double length, cycle;   /* of the leg, and of the controller */
    double to_go;           /* m to the mark, or to where the authority has the train stop */
    double clock;           /* the time to go, before any allowance or shift */
    double due;             /* the time to go at the place that the law aims at: 0 at the mark */
    double least_time;      /* s to the mark, all-out. Without orders it may be more */
    double resistance;      /* that depends on speed */
    double grade;           /* that depends on position */
    double traction, regen; /* the most of each */
    double friction;        /* likewise */
    double planned_brake;   /* the most of both that leaves the brake reserve */
    double heavier;         /* the share by which the train seems heavier than rated */
    double quiet;           /* N/kg: a smaller correction of the speed is mostly noise */
    double weakness;        /* of the brakes, from 0 as planned to 1 as in the law's weak train */
    double allowed;         /* the envelope's v^2/2 */
    double excess;          /* m/s by which the true speed may come to exceed this one */
    double delay;           /* s by which an all-out run would be late */
    double settling;        /* s: no error of speed is to be worked off faster */
    double wary;            /* s by which the estimate may make the train seem early */
    double horizon;         /* s over which the envelope is kept */
    double tolerance;       /* m/s past a bound before the status says so */
    double arrival;         /* m short of the mark within which a train at rest has arrived */
    bool soft;              /* the train must be driven with room for its response, or for noise */
    bool afresh;            /* the method is to answer as if this were the start of a run */
    bool standing, backwards;
    struct {
        double to_go, speed, time_to_go;
    } present;
    railmpc_commitment committed; /* only for a train that is driven softly */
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
static inline double square(double x) { return x * x; }
static inline double clamp(double value, double least, double most) { return higher(lower(value, most), least); }
/* A correction, of which a small one is mostly held back. */
static inline double softened(double correction, double quiet) {
    if (quiet <= 0) return correction;
    return correction * (1 - settings.held_back * square(quiet) / (square(quiet) + square(correction)));
}

static inline double metres(railmpc_millimetres millimetres) { return millimetres / 1000.0; }

static inline bool has_reached(double position, railmpc_millimetres mark) {
    return 1000 * position + 1 >= mark && position >= metres(mark); /* which seldom needs the division */
}

/* The last whole millimetre at or before a position from 0 up. */
static inline railmpc_millimetres millimetres_at(double position) {
    double scaled = 1000 * position;
    railmpc_millimetres whole = (railmpc_millimetres)scaled;
    if (scaled - whole > 1e-3 && scaled - whole < 1 - 1e-3) return whole;
    whole = (railmpc_millimetres)(scaled + 0.5); /* so near a whole millimetre that rounding decides */
    return metres(whole) > position ? whole - 1 : whole;
}

/* The last of `count` rising positions at or before `position`, or the first. A few from `hint` on are tried first. */
static inline uint32_t locate(const railmpc_millimetres *positions, uint32_t count, double position, uint32_t hint) {
    railmpc_millimetres at = millimetres_at(position);
    uint32_t low = 0;
    if (hint < count && positions[hint] <= at) {
        low = hint;
        count -= hint;
        if (count > NEARBY && at < positions[low + NEARBY]) count = NEARBY;
    }
    while (count > 1) {
        uint32_t half = count / 2;
        if (positions[low + half] <= at) low += half;
        count -= half;
    }
    return low;
}

static inline bool is_at(const railmpc_cursor *cursor, uint32_t spans, double position) {
    return cursor->start <= position && position < cursor->end && cursor->index < spans;
}

/* Move a cursor to the span that holds a position from 0 up, or to the last. */
void railmpc_move_cursor(railmpc_cursor *cursor, const railmpc_millimetres *knots, uint32_t spans, double position);

static inline uint32_t seek(railmpc_cursor *cursor, const railmpc_millimetres *knots, uint32_t spans, double position) {
    if (!is_at(cursor, spans, position)) railmpc_move_cursor(cursor, knots, spans, position);
    return cursor->index;
}

/* How far along a cursor's span a position is. It is rounded exactly as in numpy, because the law has jumps. */
static inline double along(const railmpc_cursor *cursor, double position) {
    return lower((position - cursor->start) * cursor->per_metre, 1);
}

#endif
