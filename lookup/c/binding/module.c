/* lookup._native: Python's way to the controller that an export ships. lookup/_native.pyi describes it. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <float.h>
#include <string.h>

#include "both_methods.h"

#include "../distance.c"
#include "../railmpc.c"
#include "../time.c"

#define FUNCTION(name) ((PyCFunction)(void (*)(void))(name))

#include "reading.h"
#include "tables.h"
#include "controller.h"

/* The settings that the stateless law, the simulator and the other controllers share with this one. */
#define SHARED(name) {#name, &settings.name}
static const struct {
    const char *name;
    const double *value;
} shared[] = {
    SHARED(cycle),       SHARED(max_speed),       SHARED(max_time),         SHARED(all_out),        SHARED(at_rest),
    SHARED(punctual),    SHARED(speed_tolerance), SHARED(idle),             SHARED(slack),          SHARED(min_reach),
    SHARED(on_the_mark), SHARED(at_the_mark),     SHARED(docking),          SHARED(creep),          SHARED(unbounded),
    SHARED(penalty),     SHARED(last_step_grace), SHARED(shortest_arrival), SHARED(creep_response), SHARED(outside),
    SHARED(braking_hard), SHARED(least_limit), SHARED(stand_off), SHARED(misjudged), SHARED(release),
};

static bool add_settings(PyObject *module) {
    PyObject *values = PyDict_New();
    for (size_t i = 0; !PyErr_Occurred() && i < sizeof shared / sizeof *shared; i++) {
        PyObject *value = PyFloat_FromDouble(*shared[i].value);
        if (value) PyDict_SetItemString(values, shared[i].name, value);
        Py_XDECREF(value);
    }
    if (!PyErr_Occurred()) PyModule_AddObjectRef(module, "SETTINGS", values);
    Py_XDECREF(values);
    return !PyErr_Occurred();
}

/* These references are kept for as long as the process lasts. */
static bool import_commands(void) {
    PyObject *commands = PyImport_ImportModule("lookup.commands");
    if (!commands) return false;
    Command = (PyTypeObject *)PyObject_GetAttrString(commands, "Command");
    for (int mode = 0; !PyErr_Occurred() && mode <= RAILMPC_HOLD; mode++)
        modes[mode] = PyObject_CallMethod(commands, "Mode", "s", railmpc_mode_name((railmpc_mode)mode));
    for (int status = 0; !PyErr_Occurred() && status <= RAILMPC_MISSED; status++)
        if (status != RAILMPC_INVALID) /* for which Python raises */
            statuses[status] = PyObject_CallMethod(commands, "Status", "s", railmpc_status_name(status));
    Py_DECREF(commands);
    return !PyErr_Occurred();
}

static PyMethodDef functions[] = {{"guard", FUNCTION(guarded_step), METH_FASTCALL, NULL}, {NULL, NULL, 0, NULL}};

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "lookup._native",
    .m_size = -1,
    .m_methods = functions,
};

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module && !(import_commands() && add_settings(module) &&
                    (Local = PyStructSequence_NewType(&local_description)) && !PyModule_AddType(module, Local) &&
                    !PyModule_AddType(module, &TablesType) && !PyModule_AddType(module, &ControllerType) &&
                    !PyModule_AddIntConstant(module, "MAX_RESTRICTIONS", RAILMPC_MAX_RESTRICTIONS) &&
                    !PyModule_AddIntConstant(module, "MAX_WINDOWS", RAILMPC_MAX_WINDOWS) &&
                    !PyModule_AddIntConstant(module, "BUILD", RAILMPC_BUILD)))
        Py_CLEAR(module);
    return module;
}
