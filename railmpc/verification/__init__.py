"""Checking a law against independent answers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lookup.law import Law
from railmpc.source import leg_of
from railmpc.verification.closed_loop import closed_loop_checks, trial_runs
from railmpc.verification.corners import corner_checks, coverage_of
from railmpc.verification.distance import distance_checks
from railmpc.verification.energy import energy_checks
from railmpc.verification.envelope import envelope_checks
from railmpc.verification.inputs import input_checks
from railmpc.verification.orders import has_windows, order_checks
from railmpc.verification.report import Check, Report
from railmpc.verification.response import response_checks
from railmpc.verification.spread import spread_checks
from tracks.errors import InputError

__all__ = ["Check", "Report", "verify"]


def verify(law: Law, *, samples: int = 20, seed: int = 0) -> Report:
    """Check a law, solving `samples` random states directly. `docs/verification.md` says what each check shows."""
    if not 1 <= samples <= 100_000 or seed < 0:
        raise InputError(f"samples is {samples} and seed {seed}; give 1 to 100,000 samples and a seed from 0")
    random, coverage = np.random.default_rng(seed), coverage_of(law)
    runs = [] if has_windows(law) else trial_runs(law)
    if law.method == "time":
        from railmpc.verification.time import time_checks  # whose geometry is slow to import

        optimal = time_checks(law, samples, random)
    elif runs:
        optimal = distance_checks(law) + energy_checks(law, runs, samples, random)
    else:
        optimal = distance_checks(law)
        coverage = replace(coverage, omitted="energy, since the direct solves know no windows")
    stored = *envelope_checks(law), *input_checks(law), *spread_checks(leg_of(law).planned)
    driven = *(closed_loop_checks(law, runs) if runs else ()), *order_checks(law), *corner_checks(law, coverage)
    return Report((*stored, *response_checks(law), *driven, *optimal), coverage)
