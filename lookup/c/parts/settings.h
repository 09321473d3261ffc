/* Every number that the controller is tuned by. Forces are per kg of inertia. */

/* A tolerance that widens with the time to go, since there is then longer to make up for it. */
typedef struct {
    double base, per_second, most;
} railmpc_band;

static const struct {
    double cycle, shortest_cycle, longest_cycle, max_speed, max_time, all_out;
    double at_rest, punctual, speed_tolerance, idle, steady;
    double slack, min_reach;
    double on_the_mark, at_the_mark, docking, creep, creep_response;
    double learning, bias_weight, max_surprise, max_surprise_share, max_bias, max_gain_error;
    railmpc_band late, slow, early;
    double unbounded, braking_late, grace, grace_horizon, near, easing, feeble;
    double penalty, outside, last_step_grace, shortest_arrival;
} settings = {
    /* Ranges */
    .cycle = 0.1,            /* s between the steps of the stateless law, and of a controller by default */
    .shortest_cycle = 0.001, /* s */
    .longest_cycle = 5,      /* s, which is as long as a stage may take */
    .max_speed = 1e4,        /* m/s: speeds and times are clamped, so that nothing overflows */
    .max_time = 1e9,         /* s */
    .all_out = 1e3,          /* N/kg: a demand that saturates any train */

    /* Modes and statuses */
    .at_rest = 0.01,         /* m/s, which odometry cannot tell from rest */
    .punctual = 0.5,         /* s of delay that still count as on time, since timetables are in whole seconds */
    .speed_tolerance = 0.05, /* m/s past a bound before the status says so, since a run rides its bounds */
    .idle = 0.002,           /* N/kg that still count as coasting: a fifth of a train's resistance at rest */
    .steady = 0.07,          /* m/s^2 that still count as cruising, which a change of gradient can leave for a cycle */

    /* The envelope */
    .slack = 1e-6,     /* J/kg, so that rounding does not call for the brake just before a cell's end */
    .min_reach = 1e-6, /* m that a standing train looks ahead, which keeps the division defined */

    /* The stop */
    .on_the_mark = 0.05,   /* m within which a train at rest has arrived, and does not start again */
    .at_the_mark = 0.002,  /* m from which the brake is held whatever the speed, since v^2/2d loses its meaning */
    .docking = 1,          /* m from which only the stop matters, since the plans' times no longer differ */
    .creep = 0.3,          /* m/s at which a train that stopped short draws up: the slowest plan's speed */
    .creep_response = 0.5, /* s in which it reaches that speed, within the comfort limit of most trains */

    /* The estimator */
    .learning = 2,                 /* s: its time constant, short beside the braking for a stop */
    .bias_weight = 0.15,           /* N/kg: a greater force blames an error mostly on the mass */
    .max_surprise = 0.15,          /* m/s^2, and... */
    .max_surprise_share = 1.0 / 3, /* ...a share of the force: more is someone else's hand on the brake */
    .max_bias = 0.15,              /* m/s^2, as of a gale or 15 per mille: more is a fault, and not to be planned on */
    .max_gain_error = 0.3,         /* likewise: a full train against an empty one */

    /* Method distance. Near the stop all plans take nearly the same time, so milliseconds would call for full force. */
    .late = {0.4, 0.0015, 2},    /* s of lateness that bring no traction back */
    .slow = {0.01, 5e-4, 0.3},   /* m/s under the traction curve, likewise: a coast runs along it */
    .early = {0.03, 0.001, 0.5}, /* s of earliness that bring no regeneration forward */
    .unbounded = 1e6,            /* m/s: a curve's speed where there is less time than the fastest plan needs */
    .braking_late = 0.3,         /* s of lateness that do not put regeneration off, which would need friction */
    .grace = 0.3,                /* s of lateness that traction leaves when it comes back at the stop... */
    .grace_horizon = 120,        /* ...and the s from the stop at which it leaves none: the last tenths cost most */
    .near = 0.15,                /* m/s under the limit within which the brake eases on a descent, and stays on */
    .easing = 0.05,              /* the share of the full correction that it eases by */
    .feeble = 7e-4,              /* N/kg per m/s: less traction is not worth keeping on, unless it holds the speed */

    /* Method time */
    .penalty = 1000,          /* J/kg per unit of distance outside a region: more than any small move gains */
    .outside = 0.1,           /* scaled distance from the nearest region at which a state has left the law */
    .last_step_grace = 0.3,   /* s of lateness that buy no traction in the last step */
    .shortest_arrival = 0.01, /* s that an overdue train aims to arrive in, which keeps the division defined */
};
