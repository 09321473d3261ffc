/* The envelope: the highest speed from which the train keeps every limit ahead and stops on the mark. */

/* What the next cycle's track allows. */
typedef struct {
    double most;   /* force, less running resistance, that keeps the envelope all along */
    double lowest; /* grade met */
    bool powered;  /* all along */
} outlook;

static double cap(const railmpc_track *track, uint32_t cell) {
    return (double)track->limit[cell] * track->limit[cell] / 2;
}

/* The envelope, as v^2/2, at a cell's end. */
static inline double leaving(const railmpc_track *track, uint32_t cell) {
    if (cell + 1 == track->cells) return 0;
    return lower(cap(track, cell), lower(cap(track, cell + 1), track->approach[cell + 1]));
}

/* The envelope, as v^2/2, within a cell. */
static inline double envelope(const railmpc_track *track, uint32_t cell, double position) {
    double level = cap(track, cell), at_end = leaving(track, cell), rise = track->approach[cell] - at_end;
    if (at_end == level && rise >= 0) return level;
    return lower(level, at_end + rise * higher(1 - weight_at(track->position, cell, position), 0));
}

/* Look over the next `reach` metres, for a train with the v^2/2 `kinetic` where the envelope has `allowed`. */
static outlook look_ahead(const railmpc_track *track, uint32_t cell, double position, double kinetic, double allowed,
                          double reach) {
    outlook seen = {INFINITY, track->grade[cell], track->powered[cell]};
    double end = position + reach;
    /* Any excess over the envelope is shed over the whole reach, not before the first boundary. */
    double inside = lower(kinetic, allowed);
    for (; 1000 * end + 1 >= track->position[cell + 1] && end >= metres(track->position[cell + 1]); cell++) {
        double ahead = metres(track->position[cell + 1]) - position;
        if (cell + 1 == track->cells) {
            seen.most = lower(seen.most, seen.lowest - kinetic / higher(ahead, settings.min_reach));
            return seen;
        }
        seen.most = lower(seen.most, seen.lowest + (leaving(track, cell) - inside + settings.slack) / ahead);
        seen.lowest = lower(seen.lowest, track->grade[cell + 1]);
        seen.powered = seen.powered && track->powered[cell + 1];
    }
    seen.most = lower(seen.most, seen.lowest + (envelope(track, cell, end) - kinetic) / reach);
    return seen;
}
