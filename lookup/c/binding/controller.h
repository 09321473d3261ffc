/* The type Controller: a railmpc_controller, and a reference that keeps its tables alive. */

typedef struct {
    PyObject_HEAD
    PyObject *tables;
    bool busy; /* in a demand of `guard`, which must not step the same controller */
    railmpc_controller core;
} Controller;

/* From lookup.commands. */
static PyTypeObject *Command;
static PyObject *modes[RAILMPC_HOLD + 1], *statuses[RAILMPC_INVALID];

static PyObject *controller_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"tables", "cycle", NULL};
    PyObject *tables, *given;
    Controller *self;
    double cycle;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "O!O", names, &TablesType, &tables, &given)) return NULL;
    cycle = PyFloat_AsDouble(given);
    if (PyErr_Occurred()) return NULL;
    if (!(cycle >= settings.shortest_cycle && cycle <= settings.longest_cycle)) {
        char range[40];
        snprintf(range, sizeof range, "between %g and %g s", settings.shortest_cycle, settings.longest_cycle);
        return PyErr_Format(PyExc_ValueError, "the cycle is %S s; it must be %s", given, range);
    }
    if (!(self = (Controller *)type->tp_alloc(type, 0))) return NULL;
    self->tables = Py_NewRef(tables);
    railmpc_start(&self->core, &((Tables *)tables)->law, cycle);
    return (PyObject *)self;
}

static void controller_free(PyObject *self) {
    Py_XDECREF(((Controller *)self)->tables);
    Py_TYPE(self)->tp_free(self);
}

static bool is_free(const Controller *self) {
    if (self->busy) PyErr_SetString(PyExc_RuntimeError, "the controller is in the middle of a step");
    return !self->busy;
}

static PyObject *wrap(railmpc_command command) {
    PyObject *force = PyFloat_FromDouble(command.force), *delay = PyFloat_FromDouble(command.arrival_delay);
    PyObject *result = force && delay ? Command->tp_alloc(Command, 4) : NULL;
    if (!result) {
        Py_XDECREF(force);
        Py_XDECREF(delay);
        return NULL;
    }
    PyTuple_SET_ITEM(result, 0, force);
    PyTuple_SET_ITEM(result, 1, Py_NewRef(modes[command.mode]));
    PyTuple_SET_ITEM(result, 2, Py_NewRef(statuses[command.status]));
    PyTuple_SET_ITEM(result, 3, delay);
    return result;
}

/* Put the state's three arguments in order, where some came by name. */
static bool in_order(PyObject *const *arguments, Py_ssize_t count, PyObject *keywords, PyObject **ordered) {
    static const char *const names[] = {"position", "speed", "time_to_go"};
    Py_ssize_t named = PyTuple_GET_SIZE(keywords), found = 0;
    for (Py_ssize_t i = 0; i < 3 && count + named == 3; i++) {
        if (i < count) ordered[found++] = arguments[i];
        for (Py_ssize_t k = 0; i >= count && k < named && found == i; k++)
            if (!PyUnicode_CompareWithASCIIString(PyTuple_GET_ITEM(keywords, k), names[i]))
                ordered[found++] = arguments[count + k];
    }
    if (found < 3) PyErr_SetString(PyExc_TypeError, "step takes position, speed and time_to_go");
    return found == 3;
}

static PyObject *controller_step(PyObject *object, PyObject *const *arguments, Py_ssize_t count, PyObject *keywords) {
    Controller *self = (Controller *)object;
    PyObject *ordered[3];
    double in[3];
    if (keywords) {
        if (!in_order(arguments, count, keywords, ordered)) return NULL;
        arguments = ordered;
        count = 3;
    }
    if (!numbers(arguments, count, 3, in) || !is_free(self)) return NULL;
    return wrap(railmpc_step(&self->core, in[0], in[1], in[2]));
}

static PyObject *controller_cycle(PyObject *self, void *unused) {
    (void)unused;
    return PyFloat_FromDouble(((Controller *)self)->core.cycle);
}

static PyObject *controller_estimate(PyObject *self, void *unused) {
    const railmpc_estimator *estimator = &((Controller *)self)->core.estimator;
    (void)unused;
    return Py_BuildValue("dd", estimator->gain, estimator->bias);
}

/* The memory as bytes, without the pointer to the law. lookup.controller checks that they come back unchanged. */
static PyObject *controller_memory(PyObject *self, void *unused) {
    railmpc_controller core;
    (void)unused;
    memcpy(&core, &((Controller *)self)->core, sizeof core);
    core.law = NULL;
    return PyBytes_FromStringAndSize((const char *)&core, sizeof core);
}

static int controller_set_memory(PyObject *object, PyObject *bytes, void *unused) {
    Controller *self = (Controller *)object;
    double cycle = self->core.cycle;
    (void)unused;
    if (!bytes || !PyBytes_Check(bytes) || PyBytes_GET_SIZE(bytes) != sizeof self->core)
        return PyErr_SetString(PyExc_TypeError, "not a controller's memory"), -1;
    if (!is_free(self)) return -1;
    memcpy(&self->core, PyBytes_AS_STRING(bytes), sizeof self->core);
    self->core.law = &((Tables *)self->tables)->law;
    self->core.cycle = cycle;
    return 0;
}

static PyMethodDef controller_methods[] = {
    {"step", FUNCTION(controller_step), METH_FASTCALL | METH_KEYWORDS,
     "step($self, position, speed, time_to_go)\n--\n\n"
     "The command to hold for the next cycle. Raises ValueError unless the state is finite."},
    {NULL, NULL, 0, NULL},
};

static PyGetSetDef controller_members[] = {
    {"cycle", controller_cycle, NULL, "Seconds between steps.", NULL},
    {"_estimate", controller_estimate, NULL, NULL, NULL},
    {"_memory", controller_memory, controller_set_memory, NULL, NULL},
    {NULL, NULL, NULL, NULL, NULL},
};

static PyTypeObject ControllerType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "lookup._native.Controller",
    .tp_basicsize = sizeof(Controller),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
    .tp_new = controller_new,
    .tp_dealloc = controller_free,
    .tp_methods = controller_methods,
    .tp_getset = controller_members,
};

/* A Python function's demand. If it fails, the error is left set and the step ends on a demand to coast. */
static railmpc_demand ask_python(void *function, const railmpc_state *state) {
    PyObject *answer = PyObject_CallFunction(function, "dddd", state->position, state->speed, state->time_to_go,
                                             state->resistance + state->grade);
    double force = answer ? PyFloat_AsDouble(answer) : 0;
    Py_XDECREF(answer);
    if (isnan(force)) PyErr_SetString(PyExc_ValueError, "the force demanded is not a number");
    return demanding(PyErr_Occurred() ? 0 : clamp(force, -settings.all_out, settings.all_out), RAILMPC_OK);
}

static PyObject *guarded_step(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    railmpc_command command;
    Controller *self;
    double in[3];
    (void)module;
    if (count != 5 || !PyObject_TypeCheck(arguments[0], &ControllerType))
        return PyErr_SetString(PyExc_TypeError, "guard takes a controller, a state and a demand"), NULL;
    self = (Controller *)arguments[0];
    if (!numbers(arguments + 1, 3, 3, in) || !is_free(self)) return NULL;
    self->busy = true;
    command = step(&self->core, in[0], in[1], in[2], ask_python, arguments[4]);
    self->busy = false;
    return PyErr_Occurred() ? NULL : wrap(command);
}
