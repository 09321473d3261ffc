/* Restrictions and the end of the authority, each with the braking curve that leads to it. */

/* The deceleration that a share of the brakes is sure to give in a cell, between two values of v^2/2. */
static double sure_braking(const railmpc_law *law, double share, uint32_t cell, double slower, double faster) {
    railmpc_state slow, fast;
    double against;
    slow.cell = fast.cell = cell;
    slow.speed = sqrt(2 * slower);
    fast.speed = sqrt(2 * faster);
    rate(law, &slow);
    rate(law, &fast);
    against = slow.resistance + slow.grade;
    return lower(share * (lower(slow.regen, fast.regen) + lower(slow.friction, fast.friction)) + against,
                 higher(share * law->vehicle.max_deceleration, against));
}

static uint32_t cell_of(const railmpc_law *law, double position) {
    return locate(law->track.position, law->track.cells, clamp(position, 0, law->length), 0);
}

/* Note what the track is like at a restriction, and how quickly a train could go on from it. */
static void survey(const railmpc_law *law, railmpc_order *order) {
    uint32_t cell = cell_of(law, order->start);
    railmpc_cursor knot = {0, 0, 0, 0};
    order->height = height_at(&law->track, cell, order->start);
    order->usual = law->track.limit[cell];
    order->before = least_time(&law->all_out, &knot, higher(order->start, 0), INFINITY) -
                    square(higher(order->usual - order->limit, 0)) / (2 * settings.usual_rate * order->usual);
    order->after = least_time(&law->all_out, &knot, lower(order->end, law->length), order->limit);
}

/* Lay an order's curve back from its start, in straight pieces that the train can follow all along. */
static void lay_curve(const railmpc_controller *self, railmpc_order *order) {
    const railmpc_law *law = self->law;
    const railmpc_track *track = &law->track;
    double top = square(law->vehicle.speed_step * (law->vehicle.samples - 1)) / 2, share = self->estimator.share;
    double kinetic = order->limit * order->limit / 2, at = lower(order->end, law->length), spacing;
    uint32_t cell = cell_of(law, at);
    /* Where the brakes cannot hold the limit on a descent, the whole zone gets the speed to enter it at. */
    for (double needed = order->kinetic = kinetic; kinetic > 0 && at > higher(order->start, 0); cell--) {
        double from = higher(metres(track->position[cell]), order->start);
        needed = clamp(needed + sure_braking(law, share, cell, needed, needed) * (at - from), 0, kinetic);
        order->kinetic = lower(order->kinetic, needed);
        at = from;
    }
    /* How far back the curve must reach, to top the tables' highest speed. */
    at = lower(order->start, law->length);
    cell = cell_of(law, at);
    for (kinetic = order->kinetic; at > 0 && kinetic < top; cell--) {
        double braking = sure_braking(law, share, cell, 0, top), span = at - metres(track->position[cell]);
        if (braking * span >= top - kinetic) {
            at -= (top - kinetic) / braking;
            break;
        }
        kinetic = higher(kinetic + braking * span, 0);
        at = metres(track->position[cell]);
    }
    order->share = share;
    spacing = higher(order->start - at, 1) / RAILMPC_PIECES;
    order->per_metre = 1 / spacing;
    order->curve[0] = (float)(kinetic = order->kinetic);
    for (int piece = 0; piece < RAILMPC_PIECES; piece++) {
        double end = order->start - piece * spacing, least = INFINITY;
        uint32_t last = cell_of(law, end);
        double faster = kinetic + spacing * higher(sure_braking(law, share, last, kinetic, kinetic), 0);
        for (cell = cell_of(law, end - spacing); cell <= last; cell++)
            least = lower(least, sure_braking(law, share, cell, kinetic, faster));
        kinetic = higher(kinetic + least * spacing, 0);
        order->curve[piece + 1] = (float)kinetic;
    }
    order->range = kinetic > 0 ? share * RAILMPC_PIECES * spacing * higher(top / kinetic, 1) : INFINITY;
}

/* Whether an order can allow less than the top speed within `reach` metres, if the brakes now have this `share`. */
static inline bool is_near(const railmpc_order *order, double share, double position, double reach) {
    return position < order->end && (order->start - position - reach) * lower(share, order->share) <= order->range;
}

/* The v^2/2 that an order allows at a position, if the brakes now have this `share`. */
static inline double order_allows(const railmpc_order *order, double share, double position) {
    double pieces = (order->start - position) * order->per_metre, planned;
    int piece = (int)clamp(pieces, 0, RAILMPC_PIECES - 1);
    if (pieces <= 0) return position < order->end ? order->kinetic : INFINITY;
    planned = order->curve[piece] + lower(pieces - piece, 1) * ((double)order->curve[piece + 1] - order->curve[piece]);
    if (pieces > RAILMPC_PIECES) planned += (pieces - RAILMPC_PIECES) * order->curve[RAILMPC_PIECES] / RAILMPC_PIECES;
    if (share == order->share) return planned;
    return lower(planned, order->kinetic + (planned - order->kinetic) * share / order->share);
}

/* The v^2/2 that the restrictions allow. */
static inline double restrictions_allow(const railmpc_controller *self, double position) {
    double allowed = INFINITY, share = self->estimator.share;
    for (uint32_t i = 0; i < self->restriction_count; i++)
        if (is_near(self->restriction + i, share, position, 0))
            allowed = lower(allowed, order_allows(self->restriction + i, share, position));
    return allowed;
}

/* The law does not foresee a restriction, and the guard would leave it to the last moment and the friction brake. So
 * coast up to it, as a plan would, and then brake by regeneration. Returns the most force for that. A train that is `coasting`
 * already keeps on unless it is well clear of where it should begin. */
static inline double sparing(const railmpc_controller *self, const railmpc_state *state, bool coasting) {
    double most = INFINITY, room = coasting ? settings.coasting_on : 1, kinetic = square(state->speed) / 2;
    double brake = lower(state->planned_brake, state->regen > 0 ? state->regen : state->friction);
    for (uint32_t i = 0; i < self->restriction_count; i++) {
        const railmpc_order *order = self->restriction + i;
        double ahead = order->start - state->position, excess = kinetic - order->kinetic;
        double against, braking, coasted, share;
        if (ahead <= 0 || excess <= 0 || ahead > room * settings.foresight * state->speed) continue;
        against = state->resistance + (order->height - height_at(&self->law->track, state->cell, state->position)) / ahead;
        braking = higher(brake + against, settings.steady);
        coasted = lower(settings.coasted * kinetic, excess);
        /* The brake fades in. As the train slows it can regenerate more, and a switch would go on and off. */
        share = lower((excess / (braking * ahead) - settings.braking_hard) / (1 - settings.braking_hard), 1);
        if (share > 0) most = lower(most, share * lower(against - excess / ahead, 0));
        /* A descent further on does not give back the time that coasting up a climb here would lose. */
        against = higher(against, state->resistance + state->grade);
        if (against * (ahead - (excess - coasted) / braking) < room * coasted) most = lower(most, 0);
    }
    return most;
}

static void look_at_order(outlook *seen, const railmpc_order *order, double share, const railmpc_state *state,
                          double kinetic, double reach) {
    double here = state->position, ahead = order->start - here, inside = lower(kinetic, state->allowed);
    double now = order_allows(order, share, here), allowed, excess;
    if (order->limit <= 0 && ahead <= reach) {
        restrain(seen, -kinetic / higher(ahead, settings.min_reach), 0);
        return;
    }
    /* An order that came late finds the train above its curve. That excess is shed as fast as the brakes can. */
    excess = kinetic - now - settings.speed_tolerance * state->speed;
    if (excess > 0) {
        double slope = (order_allows(order, share, lower(here + reach, order->start)) - now) / reach;
        restrain(seen, slope - settings.haste * excess / reach, order->kinetic);
    }
    if (ahead > 0 && ahead <= reach) restrain(seen, (order->kinetic - inside + settings.slack) / ahead, order->kinetic);
    if (here + reach >= order->end) {
        restrain(seen, (order->kinetic - inside + settings.slack) / (order->end - here), order->kinetic);
        if (kinetic > inside) restrain(seen, (inside - kinetic) / reach, order->kinetic);
    } else {
        allowed = order_allows(order, share, here + reach);
        restrain(seen, (allowed - kinetic) / reach, allowed);
    }
}

/* look_ahead, with the orders in force. */
static inline outlook look_out(const railmpc_controller *self, const railmpc_state *state, double kinetic,
                               double reach) {
    outlook seen = look_ahead(self->law, state, kinetic, reach);
    double share = self->estimator.share;
    for (uint32_t i = 0; i < self->restriction_count; i++)
        if (is_near(self->restriction + i, share, state->position, reach))
            look_at_order(&seen, self->restriction + i, share, state, kinetic, reach);
    if (self->bounded && is_near(&self->authority, share, state->position, reach))
        look_at_order(&seen, &self->authority, share, state, kinetic, reach);
    return seen;
}

/* Whether the lag would carry a train into a restriction too fast, even if the predicted one were at its limit now.
 * Only an order that came late leaves it so. The brake must then stay on, below that limit. */
static inline bool is_carried_over(const railmpc_controller *self, const railmpc_state *state) {
    const railmpc_response *response = &self->law->response;
    const railmpc_commitment *then = &state->committed;
    for (uint32_t i = 0; i < self->restriction_count; i++) {
        const railmpc_order *order = self->restriction + i;
        double ahead = order->start + order->limit * response->before + response->margin - then->position;
        double excess = then->speed - order->limit;
        if (ahead > settings.forgotten * then->lag * then->speed) continue;
        if (excess > state->tolerance && then->position < order->end && state->speed > order->limit / 2 &&
            excess * lacking(higher(ahead, 0) / then->speed, then->lag) > settings.forgiven)
            return true;
    }
    return false;
}

/* Metres short of the end of its authority that a train aims to stop. */
static inline double standing_off(const railmpc_law *law) { return settings.stand_off + law->response.arrival; }

bool railmpc_set_authority(railmpc_controller *self, double position) {
    if (!(position > -INFINITY)) return false;
    self->bounded = position < self->law->length;
    if (!self->bounded) return true;
    self->authority.start = higher(position, -settings.max_time) - standing_off(self->law);
    self->authority.end = INFINITY;
    self->authority.limit = 0;
    lay_curve(self, &self->authority);
    return true;
}

bool railmpc_set_restrictions(railmpc_controller *self, const railmpc_restriction *list, uint32_t count) {
    const railmpc_response *response = &self->law->response;
    if (count > RAILMPC_MAX_RESTRICTIONS) return false;
    for (uint32_t i = 0; i < count; i++)
        if (!(isfinite(list[i].start) && isfinite(list[i].end) && list[i].start < list[i].end &&
              isfinite(list[i].limit) && list[i].limit >= settings.least_limit))
            return false;
    self->restriction_count = 0;
    self->scout.rest = 0;
    for (uint32_t i = 0; i < count; i++) {
        railmpc_order *order = self->restriction + self->restriction_count;
        order->limit = lower(list[i].limit, settings.max_speed);
        order->start = higher(list[i].start - order->limit * response->before - response->margin, -1);
        order->end = list[i].end + self->law->vehicle.length + order->limit * response->after + response->margin;
        if (order->start >= self->law->length || order->end <= 0) continue;
        lay_curve(self, order);
        survey(self->law, order);
        self->restriction_count++;
    }
    return true;
}
