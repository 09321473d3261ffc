/* Reading a law's tables from a dict of numbers and arrays, named as the C structures' fields.
 *
 * Every array is copied, and checked for all that the controller's indexing relies on. After the first error, which
 * is left set, every call does nothing.
 */

typedef struct {
    PyObject *source; /* the dict */
    PyObject *copies; /* a list that keeps the arrays alive */
    const char *group;
} reader;

#define MAX_ITEMS ((uint64_t)1 << 31) /* so that no index overflows */

static void require(const reader *self, bool holds, const char *name, const char *fault) {
    if (!holds && !PyErr_Occurred())
        PyErr_Format(PyExc_ValueError, "the law is damaged: %s%s %s; compile it again", self->group, name, fault);
}

/* A new reference, or NULL. */
static PyObject *item(const reader *self, const char *name) {
    PyObject *key = PyErr_Occurred() ? NULL : PyUnicode_FromFormat("%s%s", self->group, name);
    PyObject *value = key ? PyDict_GetItemWithError(self->source, key) : NULL;
    Py_XINCREF(value);
    Py_XDECREF(key);
    require(self, value != NULL, name, "is missing");
    return value;
}

static double number(const reader *self, const char *name, double least, double most) {
    PyObject *value = item(self, name);
    double found = value ? PyFloat_AsDouble(value) : 0;
    Py_XDECREF(value);
    require(self, found >= least && found <= most, name, "is out of range");
    return PyErr_Occurred() ? least : found;
}

static double positive(const reader *self, const char *name) { return number(self, name, FLT_MIN, FLT_MAX); }
static double size_of(const reader *self, const char *name) { return number(self, name, 0, FLT_MAX); }

static uint32_t count_of(const reader *self, const char *name, uint32_t least) {
    return (uint32_t)number(self, name, least, (double)MAX_ITEMS - 1);
}

/* A copy of an array of `count` items of `size` bytes, whose type is one of the struct module's `codes`. */
static const void *array(const reader *self, const char *name, const char *codes, size_t size, uint64_t count) {
    PyObject *value = item(self, name), *copy = NULL;
    Py_buffer view;
    if (value && PyObject_GetBuffer(value, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) == 0) {
        const char *code = view.format ? view.format + (view.format[0] == '=') : "B";
        require(self, code[0] && !code[1] && strchr(codes, code[0]) && (size_t)view.itemsize == size, name,
                "has the wrong type");
        require(self, count < MAX_ITEMS && (uint64_t)view.len == count * size, name, "has the wrong length");
        if (!PyErr_Occurred()) copy = PyBytes_FromStringAndSize(view.buf, view.len);
        PyBuffer_Release(&view);
    }
    if (copy) PyList_Append(self->copies, copy);
    Py_XDECREF(copy);
    Py_XDECREF(value);
    return PyErr_Occurred() ? NULL : PyBytes_AS_STRING(copy);
}

static const float *floats(const reader *self, const char *name, uint64_t count) {
    const float *values = array(self, name, "f", sizeof(float), count);
    for (uint64_t i = 0; values && i < count; i++) require(self, isfinite(values[i]), name, "is not finite");
    return values;
}

static const double *doubles(const reader *self, const char *name, uint64_t count) {
    const double *values = array(self, name, "d", sizeof(double), count);
    for (uint64_t i = 0; values && i < count; i++) require(self, fabs(values[i]) <= 1e12, name, "is out of range");
    return values;
}

/* `count` rows of `width` numbers, in rising order of the first. */
static const double *rows(const reader *self, const char *name, uint32_t count, uint32_t width) {
    const double *values = doubles(self, name, (uint64_t)count * width);
    for (uint64_t i = 0; values && i < (uint64_t)count * width; i += width)
        require(self, values[i] >= (i ? values[i - width] : 0), name, "is out of order");
    return values;
}

/* `count` positions from 0 up, each at least `gap` past the one before. */
static const railmpc_millimetres *positions(const reader *self, const char *name, uint64_t count, int gap) {
    const railmpc_millimetres *values = array(self, name, "lq", sizeof(railmpc_millimetres), count);
    for (uint64_t i = 0; values && i < count; i++)
        require(self, i ? values[i] >= gap && values[i] - gap >= values[i - 1] : !values[i], name, "is out of order");
    return PyErr_Occurred() ? NULL : values;
}

/* Where each of `count` ranges starts and the last ends. None has fewer than `least` items. */
static const uint32_t *ranges(const reader *self, const char *name, uint32_t count, uint32_t least) {
    const uint32_t *starts = array(self, name, "IL", sizeof(uint32_t), (uint64_t)count + 1);
    for (uint32_t i = 0; starts && i < count; i++)
        require(self, starts[i + 1] >= (uint64_t)starts[i] + least, name, "is out of order");
    return PyErr_Occurred() ? NULL : starts;
}

static void read_vehicle(reader *self, railmpc_vehicle *train) {
    self->group = "vehicle.";
    train->inertia = positive(self, "inertia");
    train->r0 = size_of(self, "r0");
    train->r1 = size_of(self, "r1");
    train->r2 = size_of(self, "r2");
    train->friction = size_of(self, "friction");
    train->max_acceleration = positive(self, "max_acceleration");
    train->max_deceleration = positive(self, "max_deceleration");
    train->speed_step = positive(self, "speed_step");
    train->length = size_of(self, "length");
    train->samples = count_of(self, "samples", 2);
    train->traction = floats(self, "traction", train->samples);
    train->regeneration = floats(self, "regeneration", train->samples);
    train->friction_samples = count_of(self, "friction_samples", 0);
    require(self, !train->friction_samples || train->friction_samples == train->samples, "friction_samples",
            "is out of range");
    train->friction_curve = floats(self, "friction_curve", train->friction_samples);
}

static void read_track(reader *self, railmpc_track *track) {
    self->group = "track.";
    track->cells = count_of(self, "cells", 1);
    track->position = positions(self, "position", (uint64_t)track->cells + 1, 1);
    track->limit = floats(self, "limit", track->cells);
    track->grade = floats(self, "grade", track->cells);
    track->drag = floats(self, "drag", track->cells);
    track->powered = array(self, "powered", "B", 1, track->cells);
    track->approach = floats(self, "approach", track->cells);
    track->floor = floats(self, "floor", (uint64_t)track->cells + 1);
    track->height = doubles(self, "height", track->cells);
    for (uint32_t i = 0; !PyErr_Occurred() && i < track->cells; i++)
        require(self, track->approach[i] >= 0, "approach", "is negative");
}

static void read_response(reader *self, railmpc_response *response) {
    self->group = "response.";
    response->dead_time = number(self, "dead_time", 0, 1e3);
    response->lag = number(self, "lag", 0, 1e3);
    response->max_jerk = size_of(self, "max_jerk");
    response->horizon = size_of(self, "horizon");
    response->arrival = size_of(self, "arrival");
    response->ramp_loss = size_of(self, "ramp_loss");
    response->before = size_of(self, "before");
    response->after = size_of(self, "after");
    response->margin = size_of(self, "margin");
    response->stop_loss = size_of(self, "stop_loss");
    response->running_loss = size_of(self, "running_loss");
}

static void read_weak(reader *self, railmpc_weak *weak, uint32_t cells) {
    self->group = "weak.";
    weak->traction = number(self, "traction", 0, 1);
    weak->braking = number(self, "braking", 0, 1);
    weak->planned_braking = number(self, "planned_braking", 0, 1);
    weak->approach = floats(self, "approach", cells);
    weak->floor = floats(self, "floor", (uint64_t)cells + 1);
}

static void read_all_out(reader *self, railmpc_all_out *table) {
    self->group = "all_out.";
    table->knots = count_of(self, "knots", 2);
    table->speeds = count_of(self, "speeds", 2);
    table->position = positions(self, "position", table->knots, 1);
    table->top = floats(self, "top", table->knots);
    table->time = floats(self, "time", (uint64_t)table->knots * table->speeds);
}

/* `count` curves on the same knots, one after another. */
static void read_curves(reader *self, const char *group, railmpc_curve *curve, uint32_t count, bool optional) {
    uint64_t nodes;
    self->group = group;
    curve->knots = count_of(self, "knots", 2);
    curve->plans = count_of(self, "plans", 0);
    require(self, curve->plans >= 2 || (optional && !curve->plans), "plans", "is out of range");
    curve->position = positions(self, "position", curve->knots, 0);
    nodes = (uint64_t)curve->knots * curve->plans;
    nodes = nodes < MAX_ITEMS ? nodes * count : MAX_ITEMS;
    curve->time = floats(self, "time", nodes);
    curve->speed = floats(self, "speed", nodes);
    for (uint32_t i = 0; !PyErr_Occurred() && i < nodes; i++)
        require(self, i % curve->plans == 0 || curve->time[i] >= curve->time[i - 1], "time", "is out of order");
}

static void read_distance(reader *self, railmpc_distance_tables *tables) {
    self->group = "tables.";
    tables->response = positive(self, "response");
    tables->zones = count_of(self, "zones", 0);
    tables->zone = rows(self, "zone", tables->zones, 2);
    tables->next_plan = floats(self, "next_plan", tables->zones);
    tables->rungs = count_of(self, "rungs", 0);
    tables->rung_load = floats(self, "rung_load", tables->rungs);
    read_curves(self, "tables.traction.", &tables->traction, 1, false);
    read_curves(self, "tables.regeneration.", &tables->regeneration, 1, true);
    read_curves(self, "tables.heavy.", &tables->heavy, 1, true);
    read_curves(self, "tables.friction.", &tables->friction, 1, false);
    if (tables->rungs) read_curves(self, "tables.rung.", &tables->rung, tables->rungs, false);
}

/* The index of method time: each cell lists at least one region, and only those of its own stage. */
static void read_index(reader *self, railmpc_time_tables *tables) {
    uint64_t square = (uint64_t)tables->size * tables->size, entries = 0;
    uint64_t cells = square < MAX_ITEMS ? square * tables->stages : MAX_ITEMS;
    tables->cells = array(self, "cells", "IL", sizeof(uint32_t), 2 * cells);
    for (uint64_t cell = 0; tables->cells && cell < cells; cell++) {
        uint64_t end = (uint64_t)tables->cells[2 * cell] + tables->cells[2 * cell + 1];
        require(self, tables->cells[2 * cell + 1] > 0, "cells", "has an empty one");
        if (end > entries) entries = end;
    }
    tables->entries = array(self, "entries", "IL", sizeof(uint32_t), entries);
    for (uint64_t cell = 0; !PyErr_Occurred() && cell < cells; cell++) {
        const uint32_t *stage = tables->stage_regions + cell / square, *span = tables->cells + 2 * cell;
        for (uint32_t entry = span[0]; entry < span[0] + span[1]; entry++)
            require(self, tables->entries[entry] < stage[1] - stage[0], "entries", "is out of range");
    }
}

static void read_time(reader *self, railmpc_time_tables *tables) {
    uint32_t regions, vertices;
    self->group = "tables.";
    tables->step = positive(self, "step");
    tables->position_scale = positive(self, "position_scale");
    tables->cell_speed = positive(self, "cell_speed");
    tables->cell_position = positive(self, "cell_position");
    tables->stages = count_of(self, "stages", 1);
    tables->size = count_of(self, "size", 1);
    tables->segments = count_of(self, "segments", 1);
    tables->stage_regions = ranges(self, "stage_regions", tables->stages, 1);
    regions = tables->stage_regions ? tables->stage_regions[tables->stages] : 0;
    tables->region_vertices = ranges(self, "region_vertices", regions, 1);
    vertices = tables->region_vertices ? tables->region_vertices[regions] : 0;
    tables->frame = floats(self, "frame", 4 * (uint64_t)regions);
    tables->vertices = floats(self, "vertices", 2 * (uint64_t)vertices);
    tables->input = floats(self, "input", 3 * (uint64_t)regions);
    tables->cost = floats(self, "cost", 6 * (uint64_t)regions);
    tables->segment_start = positions(self, "segment_start", tables->segments, 0);
    tables->segment_force = floats(self, "segment_force", tables->segments);
    read_index(self, tables);
}

/* Returns whether the law is whole. Its names are left out, since the controller never reads them. */
static bool read_law(PyObject *source, PyObject *copies, railmpc_law *law) {
    reader self = {source, copies, ""};
    law->length = number(&self, "length", FLT_MIN, 1e12);
    law->tables.in_time = PyDict_GetItemString(source, "tables.step") != NULL;
    law->window_count = count_of(&self, "window_count", 0);
    law->windows = rows(&self, "windows", law->window_count, 3);
    read_vehicle(&self, &law->vehicle);
    read_track(&self, &law->track);
    if (!PyErr_Occurred())
        require(&self, metres(law->track.position[law->track.cells]) == law->length, "position", "misses the mark");
    read_response(&self, &law->response);
    read_weak(&self, &law->weak, law->track.cells);
    read_all_out(&self, &law->all_out);
    if (law->tables.in_time) read_time(&self, &law->tables.time);
    else read_distance(&self, &law->tables.distance);
    return !PyErr_Occurred();
}
