"""The units that only tables use, and how headers and cells spell any unit."""

from __future__ import annotations

from tracks.readers.units import AREA, FORCE, LENGTH, MINUTE, SLOPE, SPEED, TIME, Unit

METRE, KILOMETRE = LENGTH
MILE, CHAIN = Unit("mi", ("miles",), 1609.344), Unit("ch", ("chains",), 20.1168)
YARD, FOOT = Unit("yd", ("yd",), 0.9144), Unit("ft", ("ft",), 0.3048)
MILES_CHAINS = Unit("mch", ("m.ch",), MILE.factor)  # 3.40 is 3 miles 40 chains
POUND = Unit("lbf", ("lbf",), 4.4482216152605)
ONE_IN = Unit("onein", ("1 in",), 1.0)  # the run for each unit of rise

DISTANCE = (*LENGTH, MILE, CHAIN, YARD, FOOT)
MILEAGE = (*DISTANCE, MILES_CHAINS)
GRADIENT = (*SLOPE, ONE_IN)
EFFORT = (*FORCE, POUND)

BY_SUFFIX = {unit.suffix: unit for unit in (*MILEAGE, *AREA, *SPEED, *GRADIENT, *EFFORT)}
SPELLINGS = {  # in the order in which they are tried
    "permille": r"‰|\b[0o]/(?:00|oo)\b|\b(?:p(?:er|ro|our|or) ?mill?e?|milesimas)\b|\bmm ?/ ?m\b|\bm ?/ ?km\b",
    "percent": r"%|\bper ?cent\b|\bpct\b|\bpro[zc]ent\b",
    "onein": r"\b1 ?(?:in|:|/)(?: ?[nx])?\W*$",
    "kmh": r"\bkm ?(?:/|per|p)? ?(?:hr?|u)\b|\bkph\b|(?:公里|千米) ?[/每] ?小?[时時]",
    "mps": r"\bm ?(?:/|per| ) ?s\b|米 ?[/每] ?秒",
    "mph": r"\bmi ?/ ?h\b|\bmiles per hour\b",
    "m2": r"\bm ?\^ ?2\b|\bsq\.? ?m\b|\bsquare met(?:er|re)s?\b|平方米",
    "mch": r"\bm(?:i|iles?)?(?: ?[.:/&+] ?| and | )ch(?:ains?)?\b",
    "mi": r"\bmiles?\b",
    "ch": r"\bchains?\b",
    "yd": r"\by(?:ar)?ds?\b",
    "ft": r"\bf(?:ee|oo)t\b",
    "km": r"\b(?:k|ch)ilomet(?:er|re|ro|ri)s?\b|(?:公里|千米)\b",
    "m": r"\bmet(?:er|re|ro|ri)s?\b|(?:米|公尺)\b",
    "lbf": r"\blbs?\b",
    "kn": r"千牛",
}
TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds", "秒"), TIME[0]),
    **dict.fromkeys(("min", "mins", "minutes", "分", "分钟"), MINUTE),
    **dict.fromkeys(("hh mm ss", "h mm ss", "hh mm", "h mm")),
}
