/* A minimum-energy driving law and its controller, in C99.
 *
 * Everything is SI. Position is metres from the leg's departure stop, at the train's head. Time to go is seconds
 * until the scheduled arrival, negative when overdue. There is no heap, no recursion and no global state, and every
 * loop is bounded by the size of a table. Do not build with -ffast-math, which removes the test for NaN.
 */
#ifndef RAILMPC_H
#define RAILMPC_H

#include <stdbool.h>
#include <stdint.h>

#include "parts/types.h"

#include "railmpc_method.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    RAILMPC_ACCELERATE,
    RAILMPC_CRUISE, /* hold the speed, by traction or by the brake */
    RAILMPC_COAST,
    RAILMPC_BRAKE,
    RAILMPC_HOLD /* stand with the brake applied */
} railmpc_mode;

typedef enum {
    RAILMPC_OK,
    RAILMPC_LATE,      /* the schedule is out of reach: all-out */
    RAILMPC_EARLY,     /* more time than the law can use: wait or creep */
    RAILMPC_OVERSPEED, /* above a limit, or too fast for one ahead: brake */
    RAILMPC_OVERRUN,   /* past the mark: brake */
    RAILMPC_STALLING,  /* too slow for a climb or neutral section ahead: full traction */
    RAILMPC_ROLLBACK,  /* moving backwards: brake */
    RAILMPC_ARRIVED,
    RAILMPC_INVALID /* the state is not finite, or the cycle is out of range: brake. Python raises instead */
} railmpc_status;

typedef struct {
    double force; /* N; negative brakes */
    railmpc_mode mode;
    railmpc_status status;
    double arrival_delay; /* s by which even an all-out run from here is late, or 0 */
} railmpc_command;

/* The tables. Forces and energies are per kg of inertia, and positions are in millimetres. */

typedef struct {
    double inertia, r0, r1, r2, friction, max_acceleration, max_deceleration, speed_step;
    uint32_t samples;
    const float *traction, *regeneration;
} railmpc_vehicle;

typedef struct {
    uint32_t cells;
    const railmpc_millimetres *position;
    const float *limit, *grade, *drag;
    const uint8_t *powered;
    const float *approach, *floor;
} railmpc_track;

typedef struct {
    uint32_t knots, speeds;
    const railmpc_millimetres *position;
    const float *top, *time;
} railmpc_all_out;

typedef struct {
    const char *origin, *destination; /* UTF-8 */
    double length;                    /* m */
    double min_time;                  /* s of the all-out run */
    double trip_time;                 /* s given to the compile, or 0 */
    railmpc_vehicle vehicle;
    railmpc_track track;
    railmpc_all_out all_out;
    railmpc_tables tables;
} railmpc_law;

/* The train is taken to accelerate at gain * force - resistance - grade + bias. */
typedef struct {
    double gain, bias;
    bool expecting; /* whether the rest is of the last cycle */
    double speed, time_to_go, grade, force, net;
} railmpc_estimator;

/* The memory of one run. Its fields are private. It may be copied, and holds no pointer but the first. */
typedef struct {
    const railmpc_law *law;
    double cycle;
    uint32_t cell, knot; /* where the last searches ended */
    railmpc_estimator estimator;
    railmpc_memory memory;
} railmpc_controller;

extern const railmpc_law railmpc_legs[];
extern const uint32_t railmpc_leg_count;

/* Begin a run, on which railmpc_step is to be called every `cycle` seconds: 0.001 to 5, and usually 0.1. */
void railmpc_start(railmpc_controller *controller, const railmpc_law *law, double cycle);

/* The command to hold for the next cycle. */
railmpc_command railmpc_step(railmpc_controller *controller, double position, double speed, double time_to_go);

/* The stateless law: a new controller's first command, for a cycle of 0.1 s. */
railmpc_command railmpc_evaluate(const railmpc_law *law, double position, double speed, double time_to_go);

const char *railmpc_mode_name(railmpc_mode mode);
const char *railmpc_status_name(railmpc_status status);

#ifdef __cplusplus
}
#endif

#endif
