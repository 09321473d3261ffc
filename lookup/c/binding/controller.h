/* The type Controller: a railmpc_controller, and a reference that keeps its tables alive. */

typedef struct {
    PyObject_HEAD
    PyObject *tables;
    bool busy; /* in a demand of `guard`, which must not step the same controller */
    railmpc_controller core;
} Controller;

/* From lookup.commands. */
static PyTypeObject *Command;
static PyObject *modes[RAILMPC_HOLD + 1], *statuses[RAILMPC_MISSED + 1];

static bool within(const char *name, double value, double least, double most, const char *unit) {
    char message[120];
    if (value >= least && value <= most) return true;
    snprintf(message, sizeof message, "the %s is %g %s; it must be between %g and %g %s", name, value, unit, least,
             most, unit);
    return PyErr_SetString(PyExc_ValueError, message), false;
}

static PyObject *controller_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"tables", "cycle", "speed_noise", "ideal", NULL};
    double cycle, noise = 0;
    int ideal = 0;
    PyObject *tables;
    Controller *self;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "O!d|dp", names, &TablesType, &tables, &cycle, &noise,
                                     &ideal) ||
        !within("cycle", cycle, settings.shortest_cycle, settings.longest_cycle, "s") ||
        !within("speed noise", noise, 0, settings.max_noise, "m/s") || !(self = (Controller *)type->tp_alloc(type, 0)))
        return NULL;
    self->tables = Py_NewRef(tables);
    railmpc_start(&self->core, &((Tables *)tables)->law, cycle);
    railmpc_set_speed_noise(&self->core, noise);
    if (ideal) self->core.responds = false;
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
    return Py_BuildValue("{sdsdsdsdsd}", "speed", estimator->value[SPEED], "gain", estimator->value[GAIN],
                         "brake_gain", brake_gain(estimator), "bias", estimator->value[BIAS], "delay",
                         estimator->value[DELAY]);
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
    railmpc_controller core;
    (void)unused;
    if (!bytes || !PyBytes_Check(bytes) || PyBytes_GET_SIZE(bytes) != sizeof self->core)
        return PyErr_SetString(PyExc_TypeError, "not a controller's memory"), -1;
    if (!is_free(self)) return -1;
    memcpy(&core, PyBytes_AS_STRING(bytes), sizeof core);
    core.law = self->core.law;
    if (!is_valid(&core, 0, 0, 0) || core.history.newest >= RAILMPC_HISTORY || core.history.count > RAILMPC_HISTORY ||
        core.restriction_count > RAILMPC_MAX_RESTRICTIONS || core.window_count > RAILMPC_MAX_WINDOWS ||
        core.scout.cell >= core.law->track.cells || core.opening > window_count(&core) ||
        core.next_window > window_count(&core) || (core.scout.out && core.scout.window >= window_count(&core)))
        return PyErr_SetString(PyExc_ValueError, "not a controller's memory"), -1;
    self->core = core;
    return 0;
}

static PyObject *controller_authority(PyObject *object, PyObject *position) {
    Controller *self = (Controller *)object;
    double at = PyFloat_AsDouble(position);
    return PyErr_Occurred() || !is_free(self) ? NULL : PyBool_FromLong(railmpc_set_authority(&self->core, at));
}

/* Copy bytes that hold up to `most` rows of three doubles. Returns how many, or -1. */
static Py_ssize_t copy_rows(Controller *self, PyObject *bytes, void *list, Py_ssize_t most) {
    Py_ssize_t size = PyBytes_Size(bytes), row = 3 * sizeof(double);
    if (size < 0 || !is_free(self)) return -1;
    if (size % row || size > most * row) return PyErr_SetString(PyExc_ValueError, "not a list of orders"), -1;
    memcpy(list, PyBytes_AS_STRING(bytes), (size_t)size);
    return size / row;
}

static PyObject *controller_restrictions(PyObject *self, PyObject *bytes) {
    railmpc_restriction list[RAILMPC_MAX_RESTRICTIONS];
    Py_ssize_t count = copy_rows((Controller *)self, bytes, list, RAILMPC_MAX_RESTRICTIONS);
    if (count < 0) return NULL;
    return PyBool_FromLong(railmpc_set_restrictions(&((Controller *)self)->core, list, (uint32_t)count));
}

static PyObject *controller_windows(PyObject *self, PyObject *bytes) {
    railmpc_window list[RAILMPC_MAX_WINDOWS];
    Py_ssize_t count = copy_rows((Controller *)self, bytes, list, RAILMPC_MAX_WINDOWS);
    return count < 0 ? NULL : PyBool_FromLong(railmpc_set_windows(&((Controller *)self)->core, list, (uint32_t)count));
}

static PyObject *controller_follow(PyObject *object, PyObject *tables) {
    Controller *self = (Controller *)object;
    if (!PyObject_TypeCheck(tables, &TablesType)) return PyErr_SetString(PyExc_TypeError, "not a law's tables"), NULL;
    if (!is_free(self)) return NULL;
    if (!railmpc_follow(&self->core, &((Tables *)tables)->law)) Py_RETURN_FALSE;
    Py_SETREF(self->tables, Py_NewRef(tables));
    Py_RETURN_TRUE;
}

#include "advising.h"

static PyMethodDef controller_methods[] = {
    {"_set_authority", controller_authority, METH_O, NULL},
    {"_set_restrictions", controller_restrictions, METH_O, NULL},
    {"_set_windows", controller_windows, METH_O, NULL},
    {"_follow", controller_follow, METH_O, NULL},
    {"_command", FUNCTION(advising_command), METH_FASTCALL, NULL},
    {"_force", FUNCTION(advising_force), METH_FASTCALL, NULL},
    {"_room", FUNCTION(advising_room), METH_FASTCALL, NULL},
    {"_allowed", FUNCTION(advising_allowed), METH_FASTCALL, NULL},
    {"_window", FUNCTION(advising_window), METH_FASTCALL, NULL},
    {"_shift", FUNCTION(advising_shift), METH_FASTCALL, NULL},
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
