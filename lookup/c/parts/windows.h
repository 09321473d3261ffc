/* Time windows on the way.
 *
 * The law is asked with a shifted time to go, so that the first window to bind is met. A scout finds the shift: it runs
 * ahead under the law, a few strides each cycle, and each window that it passes allows a range of shifts. They are
 * intersected in order, as with a taut string. Close to a window, plain kinematics take over.
 */

enum { AT, OPENS, CLOSES, WINDOW }; /* a window's row */

static inline uint32_t window_count(const railmpc_controller *self) {
    return self->own_windows ? self->window_count : self->law->window_count;
}

static inline const double *window_at(const railmpc_controller *self, uint32_t index) {
    return self->own_windows ? self->window[index] : self->law->windows + WINDOW * index;
}

/* Seconds outside a window that call for no force of their own. A law that was planned for it is trusted further. */
static inline double window_tolerance(const railmpc_controller *self) {
    return self->own_windows ? settings.window_tolerance : settings.planned_tolerance;
}

/* The seconds that the restrictions ahead will cost a train at its usual speed, which the law does not foresee. */
static inline double lost_to_restrictions(const railmpc_controller *self, const railmpc_state *state) {
    double lost = 0, pace;
    if (!self->restriction_count) return 0;
    pace = settings.usual_pace * (state->length - state->position) / higher(state->clock, 1);
    for (uint32_t i = 0; i < self->restriction_count; i++) {
        const railmpc_order *order = self->restriction + i;
        double usual = lower(pace, order->usual);
        double drop = usual - order->limit;
        double span = lower(order->end, state->length) - higher(order->start, state->position);
        if (drop > 0 && span > 0)
            lost += drop * (span + drop * order->limit * (1 / settings.usual_rate)) / (usual * order->limit);
    }
    return lost;
}

/* Likewise what they would cost an all-out run. */
static double lost_all_out(const railmpc_controller *self, const railmpc_state *state) {
    double lost = 0;
    for (uint32_t i = 0; i < self->restriction_count; i++) {
        const railmpc_order *order = self->restriction + i;
        double ahead = higher(order->start - state->position, 0);
        double span = lower(order->end, state->length) - state->position - ahead, reaching;
        if (span <= 0) continue;
        reaching = lower(state->least_time - order->before, 2 * ahead / (state->speed + order->limit));
        lost += higher(reaching + span / order->limit + order->after - state->least_time, 0);
    }
    return lost;
}

/* The seconds to keep for them. The law must not spend what even an all-out run will need, but a slower run loses less,
 * so that comes in only as the time to spare runs out. */
static inline double kept_for_restrictions(const railmpc_state *state, double lost, double all_out) {
    return higher(lost, all_out - higher(state->time_to_go - state->least_time - all_out, 0));
}

/* The metres in which a train gains `pace` from rest, if the arrival leaves no time to gain it after the window. */
static inline double needed_run(const railmpc_law *law, const double *window, double pace) {
    railmpc_cursor cursor = {0, 0, 0, 0};
    railmpc_state there;
    if (least_time(&law->all_out, &cursor, window[AT], pace / 2) <= window[OPENS]) return 0;
    there.cell = cell_of(law, window[AT]);
    there.speed = lower(pace, law->track.limit[there.cell]);
    rate(law, &there);
    return square(there.speed) /
           (2 * higher(most_traction(&law->vehicle, &there) - there.resistance - there.grade, settings.steady));
}

/* Where a train is to begin its run at a window that holds it back. The price of time jumps up there, so it pays to be
 * slower before, and to pass it at speed. */
static double start_of_run_up(const railmpc_law *law, const double *window) {
    double pace = (law->length - window[AT]) / higher(window[OPENS], 1);
    return window[AT] - lower(window[AT] / 2, higher(settings.run_up * pace, needed_run(law, window, pace)));
}

static inline bool is_running_up(const railmpc_controller *self, double position) {
    return self->opening && self->own_windows && position > self->run_up;
}

/* The time to go to ask the law with in that run: as if the window were passed as it opens, or all-out if one further
 * on needs a much higher pace than the arrival does. */
static inline double time_for_run_up(const railmpc_controller *self, const railmpc_state *state) {
    const double *window = window_at(self, self->opening - 1);
    double pace = (state->length - window[AT]) / higher(window[OPENS], 1);
    for (uint32_t i = self->opening; i < window_count(self); i++) {
        const double *later = window_at(self, i);
        if (later[AT] - window[AT] > settings.hurried * pace * (window[OPENS] - later[CLOSES])) return 0;
    }
    return window[OPENS] + (window[AT] - state->position) / higher(state->speed, pace);
}

static void send_scout(railmpc_controller *self, const railmpc_state *state) {
    railmpc_scout *scout = &self->scout;
    scout->position = state->position;
    scout->cell = state->cell;
    scout->speed = state->speed;
    scout->elapsed = scout->early = 0;
    scout->clock = state->clock;
    scout->time_to_go = state->time_to_go + self->shift;
    scout->least = -INFINITY;
    scout->most = INFINITY;
    scout->window = self->next_window;
    scout->opening = 0;
    scout->out = true;
}

/* What it has seen is out of date, so a new one is to set out at once. */
static inline void recall_scout(railmpc_controller *self) {
    self->scout.out = false;
    self->scout.rest = 0;
}

/* Find the first window beyond a position, which may have jumped either way. */
static inline void find_next_window(railmpc_controller *self, double position) {
    uint32_t count = window_count(self), next = self->next_window;
    while (next && window_at(self, next - 1)[AT] > position) next--;
    while (next < count && window_at(self, next)[AT] <= position) next++;
    if (next != self->next_window) recall_scout(self);
    self->next_window = next;
}

/* The scout is back, and asks for this much more shift. Part of it is enough, since the next one goes on from there. */
static void take_report(railmpc_controller *self, const railmpc_state *state, double more) {
    double most = settings.shift_step * higher(self->scout.time_to_go, 1);
    double all_out = -higher(state->time_to_go - state->least_time, 0) - 1;
    uint32_t opening = more == self->scout.least ? self->scout.opening : 0;
    self->shift = clamp(self->shift + clamp(more, -most, most), all_out, settings.most_shift);
    if (!is_running_up(self, state->position) && opening != self->opening) {
        self->opening = opening;
        if (opening) self->run_up = start_of_run_up(self->law, window_at(self, opening - 1));
    }
    self->early = self->scout.early;
    self->scout.out = false;
    if (fabs(more) < settings.no_news * state->clock) {
        double ahead = window_at(self, self->next_window)[AT] - state->position;
        self->scout.rest = settings.rest * ahead / higher(state->speed, self->law->track.limit[state->cell]);
    }
}

/* Narrow the range of shifts by a window that the scout has passed, `seconds` after setting out. */
static void pass_window(railmpc_controller *self, const railmpc_state *state, double seconds) {
    railmpc_scout *scout = &self->scout;
    const double *window = window_at(self, scout->window++);
    double passed = scout->clock - seconds;
    /* A law that was planned for its windows knows better than the scout, unless it is far off. */
    double leeway = self->own_windows ? 0 : settings.planned_tolerance + settings.scout_error * seconds;
    /* A shift stretches the run ahead about evenly, and more where the law coasts. */
    double lever = higher(scout->time_to_go, seconds) / (settings.leverage * higher(seconds, settings.at_hand));
    double least = (passed - window[OPENS] - leeway) * lever, most = (passed - window[CLOSES] + leeway) * lever;
    double all_out = lost_all_out(self, state);
    most = higher(most - settings.underrated * all_out * lever, least);
    scout->early = higher(scout->early, passed - window[OPENS] - leeway);
    if (least > scout->most) {
        take_report(self, state, scout->most);
    } else if (most < scout->least) {
        take_report(self, state, scout->least);
    } else {
        if (least > scout->least) scout->opening = window[OPENS] < settings.max_time ? scout->window : 0;
        scout->least = higher(scout->least, least);
        scout->most = lower(scout->most, most);
        if (scout->window == window_count(self)) {
            double lost = lost_to_restrictions(self, state);
            double for_arrival = lost - kept_for_restrictions(state, lost, all_out) - self->shift;
            take_report(self, state, clamp(for_arrival, scout->least, scout->most));
        }
    }
}

/* One stride of the scout, under the stateless law and the envelope. `state` is a copy of `now`, for it to work in. */
static void stride(railmpc_controller *self, const railmpc_state *now, railmpc_state *state) {
    const railmpc_law *law = self->law;
    railmpc_scout *scout = &self->scout;
    double target = window_at(self, scout->window)[AT], v = higher(scout->speed, settings.creep);
    double force, spared, end, speed, allowed;
    double seconds = clamp(scout->elapsed * settings.stride_growth, settings.shortest_stride, settings.longest_stride);
    state->position = scout->position;
    state->cell = cell_at(&law->track, scout->cell, state->position);
    state->speed = v;
    state->clock = scout->clock - scout->elapsed;
    state->time_to_go = scout->time_to_go - scout->elapsed - lost_to_restrictions(self, state);
    if (scout->window < self->opening && is_running_up(self, state->position))
        state->time_to_go = time_for_run_up(self, state);
    state->settling = seconds;
    state->quiet = 0;
    state->afresh = true;
    rate(law, state);
    state->grade = mean_grade(&law->track, state->cell, state->position, v * seconds);
    as_estimated(self, state);
    force = railmpc_method_demand(&law->tables, &scout->memory, state).force;
    spared = sparing(self, state, false);
    if (spared < force &&
        state->time_to_go > settings.unhurried * least_time(&law->all_out, &scout->knot, state->position, v))
        force = spared;
    force = clamp(force, -state->regen - state->friction, most_traction(&law->vehicle, state));
    speed = higher(v + seconds * (force - state->resistance - state->grade), settings.creep);
    end = lower(state->position + seconds * (v + speed) / 2, law->length);
    allowed = envelope(law, state->weakness, cell_at(&law->track, state->cell, end), end);
    allowed = lower(allowed, restrictions_allow(self, end));
    if (is_faster(speed, allowed)) speed = sqrt(2 * allowed);
    end = state->position + seconds * (v + speed) / 2;
    if (end >= target) { /* the stride ends on the window */
        double share = higher(target - state->position, 0) / (end - state->position);
        speed = sqrt(v * v + share * (speed * speed - v * v));
        seconds = 2 * higher(target - state->position, 0) / (v + speed);
    }
    scout->position = clamp(lower(end, higher(target, state->position)), 0, law->length);
    scout->cell = state->cell;
    scout->speed = speed;
    scout->elapsed += seconds;
    if (end >= target || end >= law->length) pass_window(self, now, scout->elapsed);
}

/* A cycle's strides, unless it rests. */
static void scout_ahead(railmpc_controller *self, const railmpc_state *state) {
    railmpc_state ahead;
    if (self->scout.rest > 0) {
        self->scout.rest -= self->cycle;
        return;
    }
    ahead = *state;
    for (int done = 0; done < lower(self->cycle * settings.strides, settings.most_strides); done++) {
        if (self->scout.rest > 0) return;
        if (!self->scout.out) send_scout(self, state);
        stride(self, state, &ahead);
    }
}

/* The seconds to add to the time to go that the law is asked with. */
static inline double shift_for_orders(railmpc_controller *self, const railmpc_state *state) {
    uint32_t count = window_count(self);
    double lost;
    if (!count && !self->restriction_count) return 0;
    find_next_window(self, state->position);
    if (!railmpc_method_shifts(&self->law->tables)) return 0;
    lost = lost_to_restrictions(self, state);
    if (self->next_window >= count) return -kept_for_restrictions(state, lost, lost_all_out(self, state));
    if (state->standing && !self->own_windows) return self->applied - lost; /* a planned law knows when to leave */
    if (self->opening && self->opening <= self->next_window) self->shift = self->applied = self->opening = 0;
    if (is_running_up(self, state->position)) return time_for_run_up(self, state) - state->time_to_go;
    scout_ahead(self, state);
    self->applied += (self->shift - self->applied) * self->cycle / (self->cycle + settings.blending);
    return self->applied - lost;
}

/* The most acceleration with which a train does not pass a window before it opens. */
static inline double not_before(const railmpc_controller *self, const railmpc_state *state, const double *window) {
    double wait = state->clock - window[OPENS] - window_tolerance(self), ahead = window[AT] - state->position;
    double v = state->speed, brake = lower(state->planned_brake, state->friction + state->regen), net;
    bool near = wait <= settings.at_hand ||
                (self->opening == self->next_window + 1 && is_running_up(self, state->position));
    if (wait <= 0) return INFINITY;
    if (wait > settings.at_hand) ahead -= standing_off(self->law);
    net = v * wait > 2 * ahead ? -v * v / (2 * higher(ahead, settings.on_the_mark))
                               : 2 * (ahead - v * wait) / square(wait);
    if (state->standing && ahead < settings.waiting_room && net < settings.steady) return -settings.all_out;
    if (near || ahead < settings.waiting_room) return net;
    return self->early > settings.punctual && -net > settings.urgent * brake ? net : INFINITY;
}

/* The seconds by which even an all-out run would pass a window after it closes. */
static inline double too_late(railmpc_controller *self, const railmpc_state *state, const double *window) {
    const railmpc_law *law = self->law;
    double gained = higher(most_traction(&law->vehicle, state) - state->resistance - state->grade, 0);
    double ahead = window[AT] - state->position, there = lower(window[AT], law->length);
    double speed = sqrt(square(state->speed) + 2 * gained * ahead);
    double least = 2 * ahead / higher(state->speed + speed, settings.creep);
    if (least > settings.at_hand)
        least = higher(least, state->least_time - least_time(&law->all_out, &self->window_knot, there, speed));
    return least - (state->clock - window[CLOSES]);
}

/* Overrule a demand that would miss the next window. The guard comes after, so safety goes first. */
static inline railmpc_demand keep_window(railmpc_controller *self, const railmpc_state *state, railmpc_demand demand) {
    const double *window;
    double late, most;
    if (self->restriction_count) {
        /* A train that has given up sparing its brakes gains time by that, which is no reason to begin again. */
        double spared = sparing(self, state, self->spares), room = (settings.unhurried - 1) * (1 + self->unsparing);
        self->unsparing = spared < INFINITY && state->time_to_go <= (1 + room) * state->least_time;
        self->spares = spared < INFINITY && !self->unsparing;
        if (self->spares) demand.force = lower(demand.force, spared);
    }
    if (self->next_window >= window_count(self)) return demand;
    window = window_at(self, self->next_window);
    late = window[CLOSES] > -settings.max_time ? too_late(self, state, window) : 0;
    /* `late` is an estimate that wavers, so full traction stays on until it is well within the tolerance. */
    self->hurrying = late > window_tolerance(self) / (1 + self->hurrying);
    if (self->hurrying)
        return demanding(settings.all_out, late > 2 * settings.punctual ? RAILMPC_MISSED : RAILMPC_OK);
    most = not_before(self, state, window) + state->resistance + state->grade;
    if (most >= demand.force) return demand;
    if (state->standing) return demanding(most, RAILMPC_WAITING);
    return demanding(most, most < -state->regen - state->friction ? RAILMPC_MISSED : RAILMPC_OK);
}

static void forget_windows(railmpc_controller *self) {
    self->next_window = self->opening = 0;
    self->shift = self->applied = self->early = 0;
    recall_scout(self);
}

/* One past the index in a new list of the window that had this one, or 0 if none has its place and its opening. */
static uint32_t moved_to(const railmpc_controller *self, uint32_t past, const railmpc_window *list, uint32_t count) {
    for (uint32_t i = 0; past && i < count; i++)
        if (list[i].position == self->window[past - 1][AT] &&
            clamp(list[i].opens, -settings.max_time, settings.max_time) == self->window[past - 1][OPENS])
            return i + 1;
    return 0;
}

/* A list is often the last one again, or nearly. What the scouts have found then still holds, or is a good start. */
static void carry_over(railmpc_controller *self, const railmpc_window *list, uint32_t count) {
    uint32_t next = self->next_window < self->window_count ? moved_to(self, self->next_window + 1, list, count) : 0;
    uint32_t opening = moved_to(self, self->opening, list, count);
    if (!self->own_windows || !next || !opening != !self->opening) {
        forget_windows(self);
        self->early = INFINITY; /* until the scout is back */
        return;
    }
    if (next != self->next_window + 1 || count != self->window_count) recall_scout(self);
    self->next_window = next - 1;
    self->opening = opening;
}

bool railmpc_set_windows(railmpc_controller *self, const railmpc_window *list, uint32_t count) {
    bool changed = false;
    if (count > RAILMPC_MAX_WINDOWS) return false;
    for (uint32_t i = 0; i < count; i++)
        if (!(list[i].position >= (i ? list[i - 1].position : 0) && list[i].position <= self->law->length &&
              list[i].opens >= list[i].closes && list[i].opens > -INFINITY && list[i].closes < INFINITY))
            return false;
    carry_over(self, list, count);
    for (uint32_t i = 0; i < count; i++) {
        double *window = self->window[i], opens = clamp(list[i].opens, -settings.max_time, settings.max_time);
        double closes = clamp(list[i].closes, -settings.max_time, settings.max_time);
        changed = changed || i >= self->window_count || window[AT] != list[i].position || window[OPENS] != opens ||
                  window[CLOSES] != closes;
        window[AT] = list[i].position;
        window[OPENS] = opens;
        window[CLOSES] = closes;
    }
    if (changed) self->scout.rest = 0;
    self->window_count = count;
    self->own_windows = true;
    return true;
}
