"""The controller's settings that Python shares. `lookup/c/parts/settings.h` has their values and reasons."""

from lookup.extension import native

CYCLE = native.SETTINGS["cycle"]
MAX_SPEED = native.SETTINGS["max_speed"]
MAX_TIME = native.SETTINGS["max_time"]
ALL_OUT = native.SETTINGS["all_out"]
AT_REST = native.SETTINGS["at_rest"]
PUNCTUAL = native.SETTINGS["punctual"]
SPEED_TOLERANCE = native.SETTINGS["speed_tolerance"]
IDLE = native.SETTINGS["idle"]
SLACK = native.SETTINGS["slack"]
MIN_REACH = native.SETTINGS["min_reach"]
ON_THE_MARK = native.SETTINGS["on_the_mark"]
AT_THE_MARK = native.SETTINGS["at_the_mark"]
DOCKING = native.SETTINGS["docking"]
CREEP = native.SETTINGS["creep"]
CREEP_RESPONSE = native.SETTINGS["creep_response"]
UNBOUNDED = native.SETTINGS["unbounded"]
PENALTY = native.SETTINGS["penalty"]
OUTSIDE = native.SETTINGS["outside"]
LAST_STEP_GRACE = native.SETTINGS["last_step_grace"]
SHORTEST_ARRIVAL = native.SETTINGS["shortest_arrival"]
