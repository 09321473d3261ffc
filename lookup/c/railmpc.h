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
    RAILMPC_OVERRUN,   /* past the mark, or the end of the authority: brake */
    RAILMPC_STALLING,  /* too slow for a climb or neutral section ahead: full traction */
    RAILMPC_ROLLBACK,  /* moving backwards: brake */
    RAILMPC_ARRIVED,
    RAILMPC_INVALID, /* the state is not finite, or the cycle or the noise is out of range: brake */
    RAILMPC_WAITING, /* held short of the end of the authority, or of a window that is not yet open */
    RAILMPC_MISSED   /* the next window cannot be met: all-out, or full braking */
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
    double length;
    uint32_t friction_samples; /* 0 where `friction` holds at every speed */
    const float *friction_curve;
} railmpc_vehicle;

typedef struct {
    uint32_t cells;
    const railmpc_millimetres *position;
    const float *limit, *grade, *drag;
    const uint8_t *powered;
    const float *approach, *floor;
    const double *height; /* the integral of the grade, up to each cell */
} railmpc_track;

typedef struct {
    uint32_t knots, speeds;
    const railmpc_millimetres *position;
    const float *top, *time;
} railmpc_all_out;

/* How the train responds, and what the compiler made of that. All 0 for an ideal train, but `arrival`. */
typedef struct {
    double dead_time, lag; /* s */
    double max_jerk;       /* m/s^3, or 0 for no limit */
    double horizon;        /* s over which the envelope is kept */
    double arrival;        /* m short of the mark within which a train at rest has arrived */
    double ramp_loss;      /* s that the start loses beyond the dead time and the lag */
    double running_loss;   /* s that the response costs an all-out run on the way */
    double stop_loss;      /* s that a long horizon costs any stop */
    double before, after;  /* s by which a restriction is to start sooner and end later... */
    double margin;         /* ...and m more at each end */
} railmpc_response;

/* The envelope and the floor of a train that has only these shares of its rated traction and braking. */
typedef struct {
    double traction, braking;
    double planned_braking; /* the share that the track's own envelope uses */
    const float *approach, *floor;
} railmpc_weak;

typedef struct {
    const char *origin, *destination; /* UTF-8 */
    double length;                    /* m */
    double min_time;                  /* s of the all-out run */
    double trip_time;                 /* s given to the compile, or 0 */
    railmpc_vehicle vehicle;
    railmpc_track track;
    railmpc_all_out all_out;
    railmpc_tables tables;
    railmpc_response response;
    railmpc_weak weak;
    uint32_t window_count;
    const double *windows; /* that the law was planned for: rows of position, opens and closes */
} railmpc_law;

/* Orders on the way. */

#define RAILMPC_MAX_RESTRICTIONS 8
#define RAILMPC_MAX_WINDOWS 16

typedef struct {
    double start, end, limit;
} railmpc_restriction;

/* Times to go, so opens >= closes. INFINITY and -INFINITY are no bound. */
typedef struct {
    double position, opens, closes;
} railmpc_window;

/* A controller's memory. Its fields are private. */

#define RAILMPC_ESTIMATES 5
#define RAILMPC_HISTORY 32
#define RAILMPC_PIECES 16

/* What has happened since the filter last took a measurement in. */
typedef struct {
    double seconds, surprise;
    double slope[RAILMPC_ESTIMATES]; /* of the speed, by each parameter */
    double doubt;                    /* the variance that the speed has gained besides */
} railmpc_evidence;

typedef struct {
    double value[RAILMPC_ESTIMATES];
    double covariance[RAILMPC_ESTIMATES][RAILMPC_ESTIMATES]; /* its upper triangle */
    double acting;   /* the force, as rated */
    double lateness; /* its rate of change, through the lag */
    railmpc_evidence evidence;
    /* What follows from the values. */
    double heavier;                    /* the share by which the train seems heavier than rated */
    double weak_brakes, weak_traction; /* from 0 as planned to 1 as in the law's weak train */
    double share;                      /* of the rated braking, that an order's curve may count on */
} railmpc_estimator;

/* A ring of the latest commands, each with how long it was held. */
typedef struct {
    float command[RAILMPC_HISTORY], seconds[RAILMPC_HISTORY];
    uint32_t newest, count;
} railmpc_history;

typedef enum {
    RAILMPC_RUNNING,  /* under the method */
    RAILMPC_DOCKING,  /* so near the mark that only the stop matters */
    RAILMPC_LANDING,  /* braking to rest on the mark, by the response's own solution */
    RAILMPC_SETTLING, /* about to rest on a climb, with the brake coming on to hold the train */
    RAILMPC_STOPPING  /* on the mark, past it, or rolling back */
} railmpc_phase;

/* A restriction, or the end of the authority with a limit of 0, by the head's position and with its margins. */
typedef struct {
    double start, end, limit;
    double kinetic;        /* v^2/2 from start to end */
    double share, per_metre; /* of the brakes, and pieces in a metre, for the curve */
    double range;          /* m before the start, times that share, from which the curve is below the top speed */
    double height, usual;  /* the track's height and limit at the start */
    double before, after;  /* s of an all-out run to the mark: from the start, less the braking for it, and from the end */
    float curve[RAILMPC_PIECES + 1];
} railmpc_order;

/* The effort curves between two speeds, as straight lines. */
typedef struct {
    double from, to;
    struct railmpc_line {
        double first, slope;
    } traction, regen, friction;
} railmpc_efforts;

/* The worst of a stretch of track. */
typedef struct {
    double start, end;
    double kinetic, grade; /* the least v^2/2 of the envelope, however weak the brakes, and the lowest grade */
    bool plain;            /* powered all along, and with no floor */
} railmpc_clearing;

/* A run ahead, to see when the windows would be passed. */
typedef struct {
    double position, speed, elapsed;
    double clock, time_to_go; /* at its start: the true one, and the one that the law is asked with */
    double least, most;       /* the change of shift that the windows so far allow */
    double early;             /* the most s by which it has been too early for one */
    double rest;              /* s until the next one sets out */
    uint32_t window, opening; /* the next to pass, and one past that which has set `least` */
    bool out;
    uint32_t cell;
    railmpc_cursor knot;   /* in the all-out table */
    railmpc_memory memory; /* of which only the places in the tables carry over */
} railmpc_scout;

/* One for each run. It may be copied, and holds no pointer but the first. */
typedef struct {
    const railmpc_law *law;
    double cycle, speed_noise;
    bool responds, started, last_powered;
    bool settled; /* on a climb at the end of a landing, which another try would only repeat */
    railmpc_phase phase;
    double last_position, last_time_to_go, last_resistance;
    double command;      /* the last, per kg of inertia */
    double braking;      /* m/s^2 of a landing */
    railmpc_cursor cell, knot, window_knot; /* in the track, and the all-out table here and at the next window */
    railmpc_efforts efforts, efforts_ahead; /* at the speed as measured, and as predicted */
    railmpc_clearing clearing;
    railmpc_estimator estimator;
    railmpc_memory memory;
    bool bounded, own_windows; /* by an authority; and in place of the law's */
    bool hurrying;             /* all-out, for a window that is about to close */
    bool spares, unsparing;    /* it coasts up to the next restriction; or would, but time is too dear */
    uint32_t restriction_count, window_count, next_window;
    uint32_t opening;    /* one past the window that the train is held back for, or 0 */
    double shift, applied; /* s to add to the time to go: as the scouts ask, and as blended in so far */
    double run_up;         /* the position from which the train takes its run at that window */
    double early;          /* s by which the last scout was early */
    railmpc_scout scout;
    /* The rest is valid only as far as the above says. */
    railmpc_history history;
    railmpc_order authority, restriction[RAILMPC_MAX_RESTRICTIONS];
    double window[RAILMPC_MAX_WINDOWS][3];
} railmpc_controller;

extern const railmpc_law railmpc_legs[];
extern const uint32_t railmpc_leg_count;

/* Begin a run, on which railmpc_step is to be called every `cycle` seconds: 0.001 to 5, and usually 0.1. */
void railmpc_start(railmpc_controller *controller, const railmpc_law *law, double cycle);

/* The standard deviation of the measured speed, from 0 to 1 m/s. It is 0 after railmpc_start. */
void railmpc_set_speed_noise(railmpc_controller *controller, double speed_noise);

/* Orders. Each replaces the last of its kind, or returns false for a bad one and leaves the old in force. */

/* Stop short of a position, and stay there. INFINITY, or any position from the mark on, lifts it. */
bool railmpc_set_authority(railmpc_controller *controller, double position);

/* Limits, from 0.1 m/s up, that the whole train obeys. */
bool railmpc_set_restrictions(railmpc_controller *controller, const railmpc_restriction *list, uint32_t count);

/* Windows in running order, in place of those that the law was planned for. */
bool railmpc_set_windows(railmpc_controller *controller, const railmpc_window *list, uint32_t count);

/* Go on under another law for the same leg and train, with its windows. The estimates, the authority and the
 * restrictions stay. */
bool railmpc_follow(railmpc_controller *controller, const railmpc_law *law);

/* The command to hold for the next cycle. */
railmpc_command railmpc_step(railmpc_controller *controller, double position, double speed, double time_to_go);

/* The stateless law: a new controller's first command for an ideal train, and a cycle of 0.1 s. */
railmpc_command railmpc_evaluate(const railmpc_law *law, double position, double speed, double time_to_go);

const char *railmpc_mode_name(railmpc_mode mode);
const char *railmpc_status_name(railmpc_status status);

#ifdef __cplusplus
}
#endif

#endif
