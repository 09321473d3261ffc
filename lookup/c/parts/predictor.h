/* Where the train will be when the next command takes hold.
 *
 * The commands still in the dead time are run through the response. The lag then needs no simulation: a train with the
 * speed v and the acceleration a follows, through that same lag, one with the speed v + lag * a that obeys at once.
 * The law is looked up for that one.
 */

/* Seconds until the train enters or leaves a neutral section, if the response reaches that far, and else infinity.
 * `beyond` gets the forces that it has there. */
static inline double until_power_changes(const railmpc_law *law, const railmpc_state *state, conditions *beyond) {
    const railmpc_track *track = &law->track;
    double end = 1000 * (state->position + state->speed * (beyond->dead_time + settings.faded * beyond->lag));
    for (uint32_t cell = state->cell + 1; cell < track->cells && track->position[cell] < end; cell++) {
        if (track->powered[cell] != track->powered[state->cell]) {
            railmpc_state there = *state;
            there.cell = cell;
            rate(law, &there);
            beyond->traction = there.traction;
            beyond->brake = there.regen + there.friction;
            return (metres(track->position[cell]) - state->position) / state->speed;
        }
    }
    return INFINITY;
}

/* Move a state, which is still as rated, ahead by the dead time and the lag. */
static inline void predict(railmpc_controller *self, railmpc_state *state) {
    const railmpc_track *track = &self->law->track;
    motion train = {0, state->speed, self->estimator.acting, 0};
    conditions under = conditions_of(self, state, state->grade), beyond = under;
    double change = until_power_changes(self->law, state, &beyond), changed = higher(under.dead_time - change, 0);
    double level = under.against - state->grade, grade, net, lagging, distance;
    uint32_t cell;

    under.against = level + mean_grade(track, state->cell, state->position, state->speed * under.dead_time);
    beyond.against = under.against;
    if (under.dead_time > changed) replay(&train, &under, &self->history, under.dead_time, changed);
    if (changed > 0) replay(&train, &beyond, &self->history, changed, 0);
    state->committed.position = lower(state->position + train.distance, state->length);
    state->committed.to_go = state->to_go - train.distance;
    state->committed.speed = train.speed;
    cell = state->committed.cell = cell_at(track, state->cell, state->committed.position);

    grade = mean_grade(track, cell, state->committed.position, train.speed * under.lag);
    under.against = beyond.against = level + grade;
    net = acceleration(&under, train.acting);
    if (change < INFINITY) {
        double share = change > under.dead_time ? lacking(change - under.dead_time, under.lag) : 1;
        net += share * (acceleration(&beyond, train.acting) - net);
    }
    state->committed.force = net + under.against;
    state->committed.lag = under.lag;
    lagging = train.speed + net * under.lag < 0 ? -train.speed / net : under.lag;
    distance = train.distance + lagging * (train.speed + net * lagging / 2);
    /* Traction for a climb that it has not yet reached makes a train faster than this. */
    state->excess = under.lag * higher(grade - track->grade[cell], 0);

    state->position = lower(state->position + distance, state->length);
    state->to_go -= distance;
    state->speed = clamp(train.speed + net * under.lag, 0, settings.max_speed);
    state->time_to_go -= under.dead_time + under.lag;
    state->cell = cell_at(track, cell, state->position);
    rate_near(self->law, &self->efforts_ahead, state);
}
