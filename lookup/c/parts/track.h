/* The track's cells, and their gradient. */

/* How far a position is through a cell. */
static inline double through(const railmpc_track *track, uint32_t cell, double position) {
    return (1000 * position - track->position[cell]) / (track->position[cell + 1] - track->position[cell]);
}

/* The integral of the grade up to a position in a cell. */
static inline double height_at(const railmpc_track *track, uint32_t cell, double position) {
    return track->height[cell] + track->grade[cell] * (position - 0.001 * track->position[cell]);
}

/* The cell of a position on the leg, from one at or before it. */
static inline uint32_t cell_at(const railmpc_track *track, uint32_t cell, double position) {
    while (cell + 1 < track->cells && has_reached(position, track->position[cell + 1])) cell++;
    return cell;
}

/* The mean grade over `reach` metres ahead of a position in a cell. The last cell reaches on. */
static inline double mean_grade(const railmpc_track *track, uint32_t cell, double position, double reach) {
    double end = 1000 * (position + reach), more = 0;
    for (uint32_t at = cell + 1; at < track->cells && end > track->position[at]; at++)
        more += ((double)track->grade[at] - track->grade[at - 1]) * (end - track->position[at]);
    return more != 0 && reach > 0 ? track->grade[cell] + more / (1000 * reach) : track->grade[cell];
}

/* Likewise behind it. */
static inline double mean_grade_behind(const railmpc_track *track, uint32_t cell, double position, double reach) {
    double end = 1000 * (position - reach), more = 0;
    for (uint32_t at = cell; at > 0 && end < track->position[at]; at--)
        more += ((double)track->grade[at - 1] - track->grade[at]) * (track->position[at] - end);
    return more != 0 && reach > 0 ? track->grade[cell] + more / (1000 * reach) : track->grade[cell];
}
