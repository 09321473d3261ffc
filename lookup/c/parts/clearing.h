/* The worst of the track just ahead. Most of the time it shows at a glance that the guard has nothing to do. */

#define CLEARING_CELLS 64

static inline float least_of(float a, float b) { return a < b ? a : b; }

/* Look over the cells from one up to a position, or as many as a step has time for. */
static void survey_clearing(const railmpc_law *law, railmpc_clearing *found, uint32_t first, double position) {
    const railmpc_track *track = &law->track;
    railmpc_millimetres end = millimetres_at(lower(position, law->length));
    float limit = track->limit[first], kinetic = least_of(track->approach[first], law->weak.approach[first]);
    float grade = INFINITY;
    uint32_t cell = first;
    found->plain = true;
    for (; cell + 1 < track->cells && cell < first + CLEARING_CELLS && track->position[cell] <= end; cell++) {
        limit = least_of(limit, track->limit[cell + 1]);
        kinetic = least_of(kinetic, least_of(track->approach[cell + 1], law->weak.approach[cell + 1]));
        grade = least_of(grade, track->grade[cell]);
        found->plain = found->plain && track->powered[cell] && track->floor[cell] == 0 && track->floor[cell + 1] == 0 &&
                       law->weak.floor[cell] == 0 && law->weak.floor[cell + 1] == 0;
    }
    found->start = metres(track->position[first]);
    found->end = metres(track->position[cell]);
    found->kinetic = lower(kinetic, square(limit) / 2);
    found->grade = grade;
}

/* Whether the track is powered and has no floor, from the train itself to `reach` metres beyond a state. If so, the
 * controller's clearing covers that. */
static inline bool is_plain(railmpc_controller *self, const railmpc_state *state, double reach) {
    railmpc_clearing *clearing = &self->clearing;
    double end = state->position + reach;
    if (self->cell.start < clearing->start || end >= clearing->end)
        survey_clearing(self->law, clearing, self->cell.index, end + reach);
    return clearing->plain && end < clearing->end;
}

/* An acceleration that the envelope is sure to allow for `reach` metres of the clearing, if that is above 0. */
static inline double sure_room(const railmpc_controller *self, const railmpc_state *state, double speed, double reach) {
    double share = self->estimator.share;
    for (uint32_t i = 0; i < self->restriction_count; i++)
        if (is_near(self->restriction + i, share, state->position, reach)) return 0;
    if (self->bounded && is_near(&self->authority, share, state->position, reach)) return 0;
    return (self->clearing.kinetic - square(speed) / 2) / reach;
}
