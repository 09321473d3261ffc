/* The track's cells, and their gradient. */

/* The cell of a position, from one at or before it. */
static inline uint32_t cell_at(const railmpc_track *track, uint32_t cell, double position) {
    while (cell + 1 < track->cells && position >= metres(track->position[cell + 1])) cell++;
    return cell;
}

/* The mean grade over `reach` metres, forwards or back, from a position in a cell. The end cells reach on. */
static inline double mean_grade(const railmpc_track *track, uint32_t cell, double position, double reach) {
    double mean = track->grade[cell], end = 1000 * (position + reach);
    for (uint32_t at = cell + 1; reach > 0 && at < track->cells && end > track->position[at]; at++)
        mean += ((double)track->grade[at] - track->grade[at - 1]) * (end - track->position[at]) / (1000 * reach);
    for (uint32_t at = cell; reach < 0 && at > 0 && end < track->position[at]; at--)
        mean += ((double)track->grade[at - 1] - track->grade[at]) * (end - track->position[at]) / (1000 * reach);
    return mean;
}
