"""Whether a command's output is the one that a page shows: the same words, and nearly the same numbers."""

import re

NUMBER = re.compile(r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?")
SHARE = 0.02  # tuning the compiler moves an energy by tenths of a per cent of the traction, which is more of the net
LAST_DIGITS = 10  # for a small difference of large figures: 0.1 kWh, 0.1 m or 1 s, as they are printed
COUNTS = re.compile(r"\b(bytes|kB|MB|Mode changes)\b")  # these lines, and the column of stages, move far more
FACTOR = 4
NOTICE = "Building the compile kernels"  # only on a first run


def near(shown, real, loose):
    decimals = len(shown.partition(".")[2])
    shown, real = (float(number.replace(",", "")) for number in (shown, real))
    if loose:
        return shown / FACTOR <= real <= shown * FACTOR
    return abs(real - shown) <= max(SHARE * abs(shown), LAST_DIGITS * 10**-decimals if decimals else 0)


def same_line(shown, real, stages_end):
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", real).split():
        return False
    pairs = zip(NUMBER.finditer(shown), NUMBER.findall(real), strict=True)
    return all(near(ours[0], theirs, COUNTS.search(shown) or ours.end() == stages_end) for ours, theirs in pairs)


def agrees(shown, real):
    """A last line of `...` stands for one or more lines."""
    shown, real = shown.splitlines(), [line for line in real.splitlines() if not line.startswith(NOTICE)]
    if shown[-1:] == ["..."] and len(real) >= len(shown):
        shown, real = shown[:-1], real[: len(shown) - 1]
    stages_end = next((line.index("Stages") + len("Stages") for line in shown if "Stages" in line), None)
    return len(shown) == len(real) and all(same_line(*lines, stages_end) for lines in zip(shown, real, strict=True))
