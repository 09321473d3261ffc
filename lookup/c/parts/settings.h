/* Every number that the controller is tuned by. Forces are per kg of inertia. */

/* A tolerance that widens with the time to go, since there is then longer to make up for it. */
typedef struct {
    double base, per_second, most;
} railmpc_band;

/* What the estimator expects of a parameter: its standard deviation at the start, how that grows in a second, and the
 * most that it is off. More than that is a fault, and not to be planned on. */
typedef struct {
    double doubt, drift, most;
} railmpc_parameter;

static const struct {
    double cycle, shortest_cycle, longest_cycle, max_speed, max_time, max_noise, all_out;
    double at_rest, punctual, speed_tolerance, idle, steady, quiet, held_back, notch;
    double slack, min_reach, meeting, near_miss, most_owed, noisy_horizon, release;
    double brake_use, heavy, tight, wary, odometer, forgiven;
    double on_the_mark, at_the_mark, docking, creep, creep_response, braking_hard, grip, aim_short, crawl;
    double climbing, misjudged;
    railmpc_parameter gain, brake, bias, delay;
    double speed_drift, misfit, least_noise, max_surprise, deviations, faded, forgotten;
    double reached, foreseen, batch;
    railmpc_band late, slow, early, calm;
    double unbounded, braking_late, grace, grace_horizon, feeble, as_rated, dawdling;
    double least_limit, stand_off, usual_pace, usual_rate, foresight, coasted, coasting_on, run_up, hurried, unhurried, haste;
    double window_tolerance, planned_tolerance, at_hand, waiting_room, urgent;
    double leverage, shift_step, blending, most_shift, scout_error, underrated;
    double strides, most_strides, shortest_stride, longest_stride, stride_growth, no_news, rest;
    double penalty, outside, last_step_grace, shortest_arrival;
} settings = {
    /* Ranges */
    .cycle = 0.1,            /* s between the steps of the stateless law, and of a controller by default */
    .shortest_cycle = 0.001, /* s */
    .longest_cycle = 5,      /* s, which is as long as a stage may take */
    .max_speed = 1e4,        /* m/s: speeds and times are clamped, so that nothing overflows */
    .max_time = 1e9,         /* s */
    .max_noise = 1,          /* m/s: more is a figure in km/h, or a broken sensor */
    .all_out = 1e3,          /* N/kg: a demand that saturates any train */

    /* Modes and statuses */
    .at_rest = 0.01,         /* m/s, which odometry cannot tell from rest */
    .punctual = 0.5,         /* s of delay that still count as on time, since timetables are in whole seconds */
    .speed_tolerance = 0.05, /* m/s past a bound before the status says so, since a run rides its bounds */
    .idle = 0.002,           /* N/kg that still count as coasting: a fifth of a train's resistance at rest */
    .steady = 0.07,          /* m/s^2 that still count as cruising, which a change of gradient can leave for a cycle */
    .quiet = 2,              /* N/kg per m/s of noise: a smaller correction of a cruise is mostly that noise... */
    .held_back = 0.85,       /* ...and this share of it is held back */
    .notch = 0.075,          /* of such a correction: the command of a cruise does not move by less */

    /* The envelope */
    .slack = 1e-6,     /* J/kg, so that rounding does not call for the brake just before a cell's end */
    .min_reach = 1e-6, /* m that a standing train looks ahead, which keeps the division defined */
    .meeting = 3,      /* s before a lower limit, from which a brake that falls short of it... */
    .near_miss = 0.1,  /* ...by up to these N/kg is made up. More is the plan's own braking, yet to come */
    .most_owed = 0.02, /* of the speed: so far under a limit or a curve is made up as gently. More is accelerating */
    .noisy_horizon = 1, /* s over which an error of a noisy speed is worked off, so that the command does not shake */
    .release = 0.3,    /* of the horizon: the time constant with which the brake's release ends */
    .brake_use = 0.95, /* of the braking that the train turns out to have: the envelope leaves the rest for feedback */
    .heavy = 0.97,     /* a gain below which the floor is raised: the planned one keeps 5 % of traction to spare */
    .tight = 3,        /* times what the response is yet to lose: with less time to spare, a schedule is tight */
    .wary = 0.2,       /* of the horizon: s of earliness, as after a balise, that bring no braking forward */
    .odometer = 0.003, /* the share by which a noisy odometer may run slow... */
    .forgiven = 0.15,  /* ...and the m/s of that which a limit forgives: about half a km/h */

    /* The stop */
    .on_the_mark = 0.05,   /* m within which a train at rest has arrived, and does not start again */
    .at_the_mark = 0.002,  /* m from which the brake is held whatever the speed, since v^2/2d loses its meaning */
    .docking = 1,          /* m from which only the stop matters, since the plans' times no longer differ */
    .creep = 0.3,          /* m/s at which a train that stopped short draws up: the slowest plan's speed */
    .creep_response = 0.5, /* s in which it reaches that speed, within the comfort limit of most trains */
    .braking_hard = 0.8,   /* of the planned braking: a train that needs more is on the envelope, not drawing up */
    .grip = 0.1,      /* m per m/s^2: a landing's command fades out of use where it moves the stop by less */
    .aim_short = 0.065, /* of the arrival's tolerance for each second of delay, up to half: a landing aims that short */
    .crawl = 0.4,      /* of that tolerance, by which it would rather stop short than crawl for seconds */
    .climbing = 3,     /* times the share of the brakes that a climb takes: so much earlier does a landing begin */
    .misjudged = 0.1,  /* of dead time and lag, by which the holding brake may come later than estimated */

    /* The estimator */
    .gain = {0.1, 0.001, 0.3},    /* a full train against an empty one; adhesion and voltage vary on the way */
    .brake = {0.05, 0.001, 0.4},  /* its second term: wet or worn blocks, or a bogie cut out */
    .bias = {0.015, 5e-4, 0.15},  /* m/s^2: wind, and errors of the survey; at most a gale, or 15 per mille */
    .delay = {0.2, 0.002, 0.5},   /* the factor on the dead time and the lag */
    .speed_drift = 0.003,         /* m/s in a second that nothing explains */
    .misfit = 0.03,               /* of the delays: no train is quite a dead time and a lag, so a change adds doubt */
    .least_noise = 0.01,          /* m/s for each second of dead time: its end is known only to a slot of the record */
    .max_surprise = 0.15,         /* m/s^2, and... */
    .deviations = 5,              /* ...standard deviations: more is someone else's hand on the brake */
    .faded = 3,                   /* lags after which a force has 5 % left */
    .forgotten = 10,              /* lags after which it has none to speak of */
    .reached = 1e-6,              /* N/kg from its command at which a force is taken to be there */
    .foreseen = 2e-4,             /* m/s^2: cycles of an exact speed that bring a smaller surprise are learnt from... */
    .batch = 1,                   /* ...together, once in these seconds */

    /* Method distance. Near the stop all plans take nearly the same time, so milliseconds would call for full force. */
    .late = {0.4, 0.0015, 2},    /* s of lateness that bring no traction back */
    .slow = {0.01, 5e-4, 0.3},   /* m/s under the traction curve, likewise: a coast runs along it */
    .early = {0.03, 0.001, 0.5}, /* s of earliness that bring no regeneration forward */
    .calm = {0, 5e-5, 0.03},     /* m/s by which the traction curve must rise to be followed: less is rounding */
    .unbounded = 1e6,            /* m/s: a curve's speed where there is less time than the fastest plan needs */
    .braking_late = 0.3,         /* s of lateness that do not put regeneration off, which would need friction */
    .grace = 0.3,                /* s of lateness that traction leaves when it comes back at the stop... */
    .grace_horizon = 120,        /* ...and the s from the stop at which it leaves none: the last tenths cost most */
    .feeble = 7e-4,              /* N/kg per m/s: less traction is not worth keeping on, unless it holds the speed */
    .as_rated = 0.005,           /* of the mass: a smaller error is within the estimate's own */
    .dawdling = 0.85,            /* of the slowest plan's speed: a train that would need less stops and waits */

    /* Orders */
    .least_limit = 0.1,      /* m/s, as for a route's own limits */
    .stand_off = 2,          /* m short of the end of an authority, for odometry; as many more bring no restart */
    .usual_pace = 1.1,       /* times the mean speed: what a train passes a restriction's place at without it... */
    .usual_rate = 0.5,       /* ...and the m/s^2 at which it would brake and regain that */
    .foresight = 150,        /* s before a restriction from which a train may coast up to it... */
    .coasted = 0.3,          /* ...and the share of its v^2/2 that it sheds so, as usual plans do before a stop */
    .coasting_on = 1.3,      /* times both of those, beyond which a train that has begun to coast pulls again */
    .unhurried = 1.06,       /* times the least time to go: with less, time is too dear for that */
    .haste = 10,             /* times as fast as the envelope is closed on, an excess over an order's curve is shed */
    .run_up = 30,            /* s before a window that holds the train back, from which it gathers speed again */
    .hurried = 1.15,         /* times the arrival's pace: a window further on that needs more calls for all-out */
    .window_tolerance = 0.3, /* s outside a window that call for no force of their own */
    .planned_tolerance = 0.8, /* likewise, under a law that was planned for it and gives half a second itself */
    .at_hand = 5,            /* s before a window from which the acceleration is about constant */
    .waiting_room = 20,      /* m before a window within which a train that is far too early waits */
    .urgent = 0.35,          /* of the planned braking: an early train that needs more cannot wait for the shift */
    .leverage = 2.5,         /* the most that a shift moves a passing time, over an even stretch of the run */
    .shift_step = 0.25,      /* of the time to go: the most that one scout moves the shift by */
    .blending = 2,           /* s in which a new shift comes in, so that each report is no step in the force */
    .most_shift = 1e5,       /* s: more than the slowest plan takes */
    .scout_error = 0.04,     /* of its time, by which its long strides may put it out */
    .underrated = 0.2,       /* of what the restrictions ahead cost all-out, which those strides may miss: kept in hand */
    .strides = 20,           /* of the scout in each second... */
    .most_strides = 4,       /* ...and at most in a cycle, which bounds a step's time */
    .shortest_stride = 1,    /* s, where the train is now... */
    .longest_stride = 8,     /* ...and far ahead, where feedback has time to correct it */
    .stride_growth = 0.05,   /* s for each second ahead */
    .no_news = 0.002,        /* of the time to go: after a report that asks for less shift, the scout rests... */
    .rest = 0.1,             /* ...for this share of the time to the next window, which saves most of a step's work */

    /* Method time */
    .penalty = 1000,          /* J/kg per unit of distance outside a region: more than any small move gains */
    .outside = 0.1,           /* scaled distance from the nearest region at which a state has left the law */
    .last_step_grace = 0.3,   /* s of lateness that buy no traction in the last step */
    .shortest_arrival = 0.01, /* s that an overdue train aims to arrive in, which keeps the division defined */
};
