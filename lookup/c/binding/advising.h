/* What advice asks of a controller that holds its orders. A driver does not do as that controller commands, so it is
 * never stepped, and each look-up is made on a copy. */

/* A copy that takes the train as ideal and as rated. */
static railmpc_controller ideal_copy(PyObject *self) {
    railmpc_controller copy = ((Controller *)self)->core;
    copy.responds = copy.started = false;
    copy.speed_noise = 0;
    start_estimator(&copy.estimator, &copy.law->weak);
    return copy;
}

static void take_in(railmpc_controller *copy, double position, double speed, double time_to_go, railmpc_state *state) {
    observe(copy, position, speed, time_to_go, state);
    appraise(copy, state);
}

static PyObject *advising_command(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    railmpc_controller copy;
    double in[3];
    if (!numbers(arguments, count, 3, in)) return NULL;
    copy = ((Controller *)self)->core;
    return wrap(railmpc_step(&copy, in[0], in[1], in[2]));
}

typedef struct {
    railmpc_controller *controller;
    double time_to_go;
} question;

static railmpc_demand ask_the_law_at(void *context, const railmpc_state *state) {
    const question *asked = context;
    railmpc_state own = *state;
    own.time_to_go = asked->time_to_go;
    return ask_the_law(asked->controller, &own);
}

static PyObject *advising_force(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    railmpc_controller copy;
    question asked = {&copy, 0};
    double in[5];
    if (!numbers(arguments, count, 5, in)) return NULL;
    copy = ideal_copy(self);
    asked.time_to_go = clamp(in[3], -settings.max_time, settings.max_time);
    copy.cycle = clamp(in[4], settings.shortest_cycle, settings.longest_cycle);
    return PyFloat_FromDouble(step(&copy, in[0], in[1], in[2], ask_the_law_at, &asked).force /
                              copy.law->vehicle.inertia);
}

static PyObject *advising_room(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    railmpc_controller copy;
    railmpc_state state;
    outlook ahead;
    double in[3];
    if (!numbers(arguments, count, 3, in)) return NULL;
    copy = ideal_copy(self);
    take_in(&copy, in[0], in[1], 0, &state);
    ahead = look_out(&copy, &state, square(state.speed) / 2, higher(in[2], settings.min_reach));
    return PyFloat_FromDouble(ahead.most - ahead.lowest);
}

static PyObject *advising_allowed(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    const railmpc_controller *core = &((Controller *)self)->core;
    double position, limit = INFINITY;
    if (!numbers(arguments, count, 1, &position)) return NULL;
    for (const railmpc_order *order = core->restriction; order < core->restriction + core->restriction_count; order++)
        if (order->start <= position && position < order->end) limit = lower(limit, order->limit);
    return Py_BuildValue("ddd", limit, sqrt(2 * restrictions_allow(core, position)),
                         core->bounded ? sqrt(2 * order_allows(&core->authority, core->estimator.share, position))
                                       : INFINITY);
}

static PyObject *advising_window(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    railmpc_controller copy;
    railmpc_state state;
    const double *window;
    double in[3];
    if (!numbers(arguments, count, 3, in)) return NULL;
    copy = ideal_copy(self);
    find_next_window(&copy, in[0]);
    if (copy.next_window >= window_count(&copy)) return Py_BuildValue("dddd", INFINITY, INFINITY, -INFINITY, INFINITY);
    take_in(&copy, in[0], in[1], in[2], &state);
    window = window_at(&copy, copy.next_window);
    return Py_BuildValue("dddd", window[AT], window[OPENS], too_late(&copy, &state, window),
                         not_before(&copy, &state, window) + state.resistance + state.grade);
}

/* The one look-up that leaves a trace: the scout goes on from where it has got to. */
static PyObject *advising_shift(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    railmpc_controller copy, *core = &((Controller *)self)->core;
    railmpc_state state;
    double in[4], shift = 0, lost;
    if (!numbers(arguments, count, 4, in) || !is_free((Controller *)self)) return NULL;
    copy = ideal_copy(self);
    take_in(&copy, in[0], in[1], in[2], &state);
    for (int cycle = 0; cycle < in[3] && cycle < INT16_MAX; cycle++) shift = shift_for_orders(&copy, &state);
    lost = lost_to_restrictions(&copy, &state);
    if (copy.next_window < window_count(&copy) && !copy.law->tables.in_time) shift = copy.shift - lost;
    core->scout = copy.scout;
    core->next_window = copy.next_window;
    core->shift = core->applied = copy.shift; /* an order to a driver needs no blending */
    core->early = copy.early;
    return Py_BuildValue("dd", shift, shift + kept_for_restrictions(&state, lost, lost_all_out(&copy, &state)));
}
