/* The least time to go. */

static inline double time_at_knot(const railmpc_all_out *table, uint32_t knot, double speed) {
    const float *time = table->time + knot * table->speeds;
    uint32_t steps = table->speeds - 1, index;
    double at;
    if (speed >= table->top[knot]) return time[steps];
    at = speed * (steps / (double)table->top[knot]);
    index = at < steps ? (uint32_t)at : steps - 1;
    return time[index] + (at - index) * ((double)time[index + 1] - time[index]);
}

/* Seconds to the mark that an all-out run from a position does not exceed, since even one from rest takes no more. */
static inline double least_time_at_most(const railmpc_all_out *table, railmpc_cursor *cursor, double position) {
    const float *time = table->time + seek(cursor, table->position, table->knots - 1, position) * table->speeds;
    return time[0] > time[table->speeds] ? time[0] : time[table->speeds];
}

/* Seconds to the mark on an all-out run. */
static inline double least_time(const railmpc_all_out *table, railmpc_cursor *cursor, double position, double speed) {
    uint32_t knot = seek(cursor, table->position, table->knots - 1, position);
    double before = time_at_knot(table, knot, speed), after = time_at_knot(table, knot + 1, speed);
    return before + along(cursor, position) * (after - before);
}
