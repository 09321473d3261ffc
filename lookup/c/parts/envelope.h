/* The envelope: the highest speed from which the train keeps every limit ahead and stops on the mark. And the floor:
 * the lowest from which it gets over what lies ahead. Each is blended with that of a weak train, by `weakness`. */

/* What the track ahead allows. */
typedef struct {
    double most;   /* force, less running resistance, that keeps the envelope all along */
    double net;    /* acceleration, likewise */
    double least;  /* v^2/2 of the envelope */
    double lowest; /* grade met */
    bool powered;  /* all along */
} outlook;

static inline double cap(const railmpc_track *track, uint32_t cell) { return square(track->limit[cell]) / 2; }

static inline double approach(const railmpc_law *law, double weakness, uint32_t cell) {
    double planned = law->track.approach[cell];
    return weakness > 0 ? planned + weakness * (law->weak.approach[cell] - planned) : planned;
}

/* The envelope, as v^2/2, at a cell's end. */
static inline double leaving(const railmpc_law *law, double weakness, uint32_t cell) {
    if (cell + 1 == law->track.cells) return 0;
    return lower(cap(&law->track, cell), lower(cap(&law->track, cell + 1), approach(law, weakness, cell + 1)));
}

/* The envelope, as v^2/2, within a cell. */
static inline double envelope(const railmpc_law *law, double weakness, uint32_t cell, double position) {
    double level = cap(&law->track, cell), at_end = leaving(law, weakness, cell);
    double rise = approach(law, weakness, cell) - at_end;
    if (at_end == level && rise >= 0) return level;
    return lower(level, at_end + rise * higher(1 - through(&law->track, cell, position), 0));
}

/* The envelope's speed, with the orders in force. */
static inline double top_speed(const railmpc_state *state) { return sqrt(2 * state->allowed); }

static inline bool is_faster(double speed, double kinetic) { return speed > 0 && square(speed) / 2 > kinetic; }

static inline void restrain(outlook *seen, double net, double allowed) {
    seen->most = lower(seen->most, seen->lowest + net);
    seen->net = lower(seen->net, net);
    seen->least = lower(seen->least, allowed);
}

/* Look over the next `reach` metres, for a train in a state but with the v^2/2 `kinetic`. */
static outlook look_ahead(const railmpc_law *law, const railmpc_state *state, double kinetic, double reach) {
    const railmpc_track *track = &law->track;
    uint32_t cell = state->cell;
    outlook seen = {INFINITY, INFINITY, INFINITY, track->grade[cell], track->powered[cell]};
    double end = state->position + reach, allowed;
    /* Any excess over the envelope is shed over the whole reach, not before the first boundary. */
    double inside = lower(kinetic, state->allowed);
    for (; has_reached(end, track->position[cell + 1]); cell++) {
        double ahead = metres(track->position[cell + 1]) - state->position;
        if (cell + 1 == track->cells) {
            restrain(&seen, -kinetic / higher(ahead, settings.min_reach), 0);
            return seen;
        }
        allowed = leaving(law, state->weakness, cell);
        restrain(&seen, (allowed - inside + settings.slack) / ahead, allowed);
        seen.lowest = lower(seen.lowest, track->grade[cell + 1]);
        seen.powered = seen.powered && track->powered[cell + 1];
    }
    allowed = envelope(law, state->weakness, cell, end);
    restrain(&seen, (allowed - kinetic) / reach, allowed);
    return seen;
}

/* The floor, as v^2/2, at a position in or after a cell. */
static inline double floor_at(const railmpc_law *law, double weakness, uint32_t cell, double position) {
    double ends[2];
    cell = cell_at(&law->track, cell, lower(position, law->length));
    if (law->track.floor[cell] == 0 && law->track.floor[cell + 1] == 0 && weakness == 0) return 0;
    for (uint32_t end = 0; end < 2; end++) {
        double planned = square(law->track.floor[cell + end]);
        ends[end] = (planned + weakness * (square(law->weak.floor[cell + end]) - planned)) / 2;
    }
    if (ends[0] == ends[1]) return ends[0];
    return ends[0] + lower(through(&law->track, cell, position), 1) * (ends[1] - ends[0]);
}

/* How far a train that gives `share` of a rated force is on the way from the `planned` share to the `weak` one. */
static inline double weakness_of(double share, double planned, double weak) {
    return share < planned && weak < planned ? lower((planned - share) / (planned - weak), 1) : 0;
}
