"""Trains on one substation, which use each other's braking energy."""

from railmpc.fleet._markov import network_distribution, network_generator
from railmpc.fleet._result import FleetRun
from railmpc.fleet._simulation import simulate_fleet

__all__ = ["FleetRun", "network_distribution", "network_generator", "simulate_fleet"]
