/* How the force follows its command: after a dead time, through a first-order lag. */

/* What decides a train's acceleration over a short stretch. */
typedef struct {
    double dead_time, lag, gain, brake_gain; /* as estimated */
    double per_lag;                          /* 1 / lag, if there is one */
    double traction, brake;                  /* the most, as rated */
    double against;                          /* all that resists */
    double max_acceleration, max_deceleration;
} conditions;

/* A train on its way. */
typedef struct {
    double distance, speed;
    double acting;  /* the force, as rated */
    double impulse; /* its integral, where the train could give it */
} motion;

/* exp(-x) for x from 0 up, to 4e-5, without the library's tables. */
static inline double decay(double x) {
    double root = 1 / (1 + x * (1.0 / 4 + x * (1.0 / 32 + x * (1.0 / 384 + x * (1.0 / 6144 + x * (1.0 / 122880))))));
    root *= root;
    return root * root;
}

/* The share of a step in the command that the force still lacks after some seconds. */
static inline double lacking(double seconds, double lag) { return lag > 0 ? decay(seconds / lag) : 0; }

/* What the train can give of a force, as rated. */
static inline double given(const conditions *under, double force) {
    return clamp(force, -under->brake, under->traction);
}

static inline double acceleration(const conditions *under, double force) {
    double net = given(under, force) * (force > 0 ? under->gain : under->brake_gain);
    return clamp(net - under->against, lower(-under->max_deceleration, -under->against),
                 higher(under->max_acceleration, -under->against));
}

/* Run on while a command gets through to the lag. The brake keeps a train that stands from rolling back. */
static inline void run_on(motion *train, const conditions *under, double command, double seconds) {
    double gap = train->acting - command, mean = command, acting = command, net, moving, ahead = 0;
    if (under->lag > 0 && fabs(gap) > settings.reached) {
        double lags = seconds * under->per_lag, left = gap * decay(lags);
        double mean_gap = (gap - left) / lags;
        mean += mean_gap;
        acting += left;
        /* A force that fades takes a train further than its mean would. */
        if (given(under, mean) == mean) ahead = under->lag * (gap - mean_gap) - mean_gap * seconds / 2;
    }
    net = acceleration(under, mean);
    moving = train->speed + net * seconds < 0 ? -train->speed / net : seconds;
    train->distance += moving * (train->speed + net * moving / 2 + (moving < seconds ? 0 : ahead));
    train->speed = moving < seconds ? 0 : train->speed + net * seconds;
    train->acting = acting;
    train->impulse += given(under, mean) * seconds;
}

/* Run on through the commands that were given from `oldest` down to `newest` seconds ago. */
static inline void replay(motion *train, const conditions *under, const railmpc_history *past, double oldest,
                          double newest) {
    uint32_t back = 0, slot = past->newest;
    double age = past->seconds[slot]; /* of the slot's start */
    while (age < oldest && back + 1 < past->count) {
        slot = (slot + RAILMPC_HISTORY - 1) % RAILMPC_HISTORY;
        age += past->seconds[slot];
        back++;
    }
    for (; oldest > newest; back--) { /* the first command on record has held for ever */
        double until = back ? higher(age - past->seconds[slot], newest) : newest;
        if (until < oldest) run_on(train, under, past->command[slot], oldest - until);
        oldest = lower(oldest, until);
        age -= past->seconds[slot];
        slot = (slot + 1) % RAILMPC_HISTORY;
    }
}

/* Note that a command was held for some seconds. Short cycles share a slot, so that the record spans `span`. So do
 * equal commands, which are then run through in one go. */
static inline void record(railmpc_history *past, double command, double seconds, double span) {
    uint32_t slot = past->newest;
    double earlier = past->seconds[slot];
    if ((float)command == past->command[slot]) {
        earlier = lower(earlier, span + 2 * settings.longest_cycle); /* no replay goes further back */
    } else if (earlier * (RAILMPC_HISTORY - 2) < span) {
        past->command[slot] = (float)((past->command[slot] * earlier + command * seconds) / (earlier + seconds));
    } else {
        slot = past->newest = (slot + 1) % RAILMPC_HISTORY;
        past->count += past->count < RAILMPC_HISTORY;
        past->command[slot] = (float)command;
        earlier = 0;
    }
    past->seconds[slot] = (float)(earlier + seconds);
}

/* Begin a record, as if one command had always been given. */
static void begin_record(railmpc_history *past, double command, double span) {
    past->newest = 0;
    past->count = 1;
    past->command[0] = (float)command;
    past->seconds[0] = (float)span;
}
