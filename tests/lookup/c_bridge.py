import ctypes
import subprocess
from pathlib import Path

import numpy as np

from lookup.c_export import export_c
from railmpc import Command, Mode, Status

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
SANITIZERS = ["-g", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
BRIDGE = Path(__file__).with_suffix(".c")
STEP, AUTHORITY, RESTRICTIONS, WINDOWS, FOLLOW = range(5)


def build(folder, output, *extra):
    command = ["gcc", *STRICT, "-I", folder, *sorted(folder.glob("*.c")), *extra, "-lm", "-o", folder / output]
    subprocess.run(command, check=True)
    return folder / output


class CLaws:
    """Exported laws, built and loaded. It is also a controller, for the leg that it was last restarted on."""

    def __init__(self, laws, folder):
        export_c(laws, folder)
        self.library = ctypes.CDLL(str(build(folder, "law.so", BRIDGE, "-O2", "-ffp-contract=off", "-shared", "-fPIC")))
        self.library.answer.argtypes = [ctypes.c_int, ctypes.c_long, ctypes.c_void_p, ctypes.c_void_p]
        self.library.restart.argtypes = [ctypes.c_int, ctypes.c_double, ctypes.c_double]
        self.library.order.argtypes = [ctypes.c_int, ctypes.c_uint32, ctypes.c_void_p]
        self.library.order.restype = ctypes.c_bool
        self.modes, self.statuses = self._names("mode", 5), self._names("status", len(Status))

    def _names(self, kind, count):
        function = self.library[f"railmpc_{kind}_name"]
        function.restype = ctypes.c_char_p
        return [function(code).decode() for code in range(count)]

    def answer(self, leg, states):
        states, out = np.ascontiguousarray(states, dtype=float), np.empty((len(states), 4))
        self.library.answer(leg, len(states), states.ctypes.data, out.ctypes.data)
        return out

    def restart(self, leg, cycle=0.1, speed_noise=0.0):
        self.cycle = cycle
        self.library.restart(leg, cycle, speed_noise)
        return self

    def order(self, kind, rows):
        rows = np.array(rows, dtype=float)
        return self.library.order(kind, len(rows), rows.ctypes.data)

    def step(self, *state):
        force, mode, status, delay = self.answer(-1, [state])[0].tolist()
        return Command(force, Mode(self.modes[int(mode)]), Status(self.statuses[int(status)]), delay)
