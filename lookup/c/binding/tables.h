/* The type Tables: a law as the controller holds it, and its look-ups for one state at a time. */

typedef struct {
    PyObject_HEAD
    PyObject *copies;
    railmpc_law law;
} Tables;

static PyObject *tables_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"fields", NULL};
    PyObject *source;
    Tables *self;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "O!", names, &PyDict_Type, &source)) return NULL;
    self = (Tables *)type->tp_alloc(type, 0);
    if (self && !((self->copies = PyList_New(0)) && read_law(source, self->copies, &self->law))) Py_CLEAR(self);
    return (PyObject *)self;
}

static void tables_free(PyObject *self) {
    Py_XDECREF(((Tables *)self)->copies);
    Py_TYPE(self)->tp_free(self);
}

/* Exactly `count` finite numbers. */
static bool numbers(PyObject *const *arguments, Py_ssize_t given, Py_ssize_t count, double *values) {
    if (given != count) return PyErr_Format(PyExc_TypeError, "%zd numbers are needed, not %zd", count, given), false;
    for (Py_ssize_t i = 0; i < count; i++) {
        values[i] = PyFloat_CheckExact(arguments[i]) ? PyFloat_AS_DOUBLE(arguments[i]) : PyFloat_AsDouble(arguments[i]);
        if (values[i] == -1 && PyErr_Occurred()) return false;
        if (!isfinite(values[i]))
            return PyErr_Format(PyExc_ValueError, "the state must be finite, but holds %S", arguments[i]), false;
    }
    return true;
}

/* What a new controller makes of a position and a speed. Returns the cell. */
static uint32_t as_rated(const railmpc_law *law, double position, double speed, railmpc_state *state) {
    railmpc_controller controller;
    railmpc_start(&controller, law, settings.cycle);
    controller.responds = false;
    observe(&controller, position, speed, 0, state);
    appraise(&controller, state);
    return controller.cell.index;
}

static PyStructSequence_Field local_fields[] = {
    {"resistance", "N/kg that depend on speed"},
    {"grade", "N/kg that depend on position"},
    {"traction", "the most, within the comfort limit"},
    {"brake", "the most of regeneration and friction"},
    {"holding", "the force that holds the train at rest"},
    {"limit", "m/s"},
    {"top", "the envelope's speed"},
    {"floor", "the lowest safe speed"},
    {NULL, NULL},
};
static PyStructSequence_Desc local_description = {"lookup._native.Local", "What holds in a state.", local_fields, 8};
static PyTypeObject *Local;

static PyObject *tables_local(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    const railmpc_law *law = &((Tables *)self)->law;
    double in[2];
    railmpc_state state;
    uint32_t cell;
    if (!numbers(arguments, count, 2, in)) return NULL;
    cell = as_rated(law, in[0], in[1], &state);
    {
        double values[] = {state.resistance, state.grade, most_traction(&law->vehicle, &state),
                           state.regen + state.friction, holding(&law->vehicle, &state), law->track.limit[cell],
                           top_speed(&state), law->track.floor[cell]};
        PyObject *local = PyStructSequence_New(Local);
        for (Py_ssize_t i = 0; local && i < local_description.n_in_sequence; i++) {
            PyObject *value = PyFloat_FromDouble(values[i]);
            if (value) PyStructSequence_SetItem(local, i, value);
            else Py_CLEAR(local);
        }
        return local;
    }
}

/* From the arguments (curve, position, third): that curve at that position, and the third. */
static bool sliced(PyObject *self, PyObject *const *arguments, Py_ssize_t count, railmpc_place *place, slice *found,
                   double *third) {
    const railmpc_law *law = &((Tables *)self)->law;
    const railmpc_distance_tables *tables = &law->tables.distance;
    const railmpc_curve *curve;
    double in[3];
    if (!numbers(arguments, count, 3, in)) return false;
    curve = in[0] == 0 ? &tables->traction : in[0] == 1 ? &tables->regeneration : in[0] == 2 ? &tables->friction : NULL;
    if (!curve || !curve->plans) return PyErr_SetString(PyExc_ValueError, "the law has no such curve"), false;
    *found = slice_at(curve, place, clamp(in[1], 0, law->length));
    *third = in[2];
    return true;
}

static PyObject *tables_curve(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    double time_to_go, plan = 0, speed;
    railmpc_place place = {0};
    slice curve;
    if (!sliced(self, arguments, count, &place, &curve, &time_to_go)) return NULL;
    speed = speed_at(&curve, time_to_go, &plan);
    return Py_BuildValue("dd", speed, plan);
}

static PyObject *tables_plan_time(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    double plan;
    railmpc_place place = {0};
    slice curve;
    if (!sliced(self, arguments, count, &place, &curve, &plan)) return NULL;
    return PyFloat_FromDouble(of_plan(&curve, curve.time, plan));
}

static PyObject *tables_force(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    double in[3];
    if (!numbers(arguments, count, 3, in)) return NULL;
    return PyFloat_FromDouble(railmpc_evaluate(&((Tables *)self)->law, in[0], in[1], in[2]).force);
}

static PyMethodDef tables_methods[] = {
    {"force", FUNCTION(tables_force), METH_FASTCALL, NULL},
    {"local", FUNCTION(tables_local), METH_FASTCALL, NULL},
    {"curve", FUNCTION(tables_curve), METH_FASTCALL, NULL},
    {"plan_time", FUNCTION(tables_plan_time), METH_FASTCALL, NULL},
    {NULL, NULL, 0, NULL},
};

static PyTypeObject TablesType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "lookup._native.Tables",
    .tp_basicsize = sizeof(Tables),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = tables_new,
    .tp_dealloc = tables_free,
    .tp_methods = tables_methods,
};
