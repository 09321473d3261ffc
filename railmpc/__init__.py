"""Compile a railway route and a train into an explicit minimum-energy driving law, and evaluate it.

Names are imported on first use, so that loading and evaluating a law needs only numpy, h5py and isal. Most come
from the sibling packages, which lazy-loader cannot reach.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from railmpc import _shadowing

_shadowing.watch()

_EXPORTS = {
    "lookup.c_export": ("CExport", "export_c"),
    "lookup.commands": ("Command", "Mode", "Status"),
    "lookup.controller": ("Controller",),
    "lookup.file": ("CompiledRoute", "LawFileError", "load"),
    "lookup.law": ("Law",),
    "lookup.policy": ("Region",),
    "railmpc.batch.running": ("compile_batch",),
    "railmpc.batch.summary": ("JobResult",),
    "railmpc.advice.cab": ("Advice", "AdvisedDriver", "Advisor"),
    "railmpc.comparison": ("Comparison", "Contender", "compare"),
    "railmpc.compiler": ("compile_route",),
    "railmpc.minimum": ("min_times",),
    "railmpc.replanning": ("replan",),
    "railmpc.report.page": ("write_report",),
    "railmpc.reviewing.reviews": ("Review", "review"),
    "railmpc.journeys.driving": ("drive_journey",),
    "railmpc.journeys.outcome": ("JourneyRun", "PointTime"),
    "railmpc.journeys.signalling": ("LateRestriction", "Signal"),
    "railmpc.simulation": ("Run", "simulate"),
    "railmpc.timetabling": ("LegTime", "Timetable", "timetable"),
    "railmpc.verification": ("verify",),
    "tracks.errors": ("InputError",),
    "tracks.journey": ("Journey", "TimingPoint"),
    "tracks.losses": ("Losses",),
    "tracks.operations": (
        "add_neutral_sections",
        "override_train",
        "pass_stops",
        "restrict_speed",
        "reverse_route",
        "select_legs",
    ),
    "tracks.readers": ("read_journey", "read_restrictions", "read_route", "read_train"),
    "tracks.route": ("Route", "Section", "Stop"),
    "tracks.train": ("Effort", "Train"),
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULES)

if TYPE_CHECKING:
    from lookup.c_export import CExport as CExport
    from lookup.c_export import export_c as export_c
    from lookup.commands import Command as Command
    from lookup.commands import Mode as Mode
    from lookup.commands import Status as Status
    from lookup.controller import Controller as Controller
    from lookup.file import CompiledRoute as CompiledRoute
    from lookup.file import LawFileError as LawFileError
    from lookup.file import load as load
    from lookup.law import Law as Law
    from lookup.policy import Region as Region
    from railmpc.advice.cab import Advice as Advice
    from railmpc.advice.cab import AdvisedDriver as AdvisedDriver
    from railmpc.advice.cab import Advisor as Advisor
    from railmpc.batch.running import compile_batch as compile_batch
    from railmpc.batch.summary import JobResult as JobResult
    from railmpc.comparison import Comparison as Comparison
    from railmpc.comparison import Contender as Contender
    from railmpc.comparison import compare as compare
    from railmpc.compiler import compile_route as compile_route
    from railmpc.journeys.driving import drive_journey as drive_journey
    from railmpc.journeys.outcome import JourneyRun as JourneyRun
    from railmpc.journeys.outcome import PointTime as PointTime
    from railmpc.journeys.signalling import LateRestriction as LateRestriction
    from railmpc.journeys.signalling import Signal as Signal
    from railmpc.minimum import min_times as min_times
    from railmpc.replanning import replan as replan
    from railmpc.report.page import write_report as write_report
    from railmpc.reviewing.reviews import Review as Review
    from railmpc.reviewing.reviews import review as review
    from railmpc.simulation import Run as Run
    from railmpc.simulation import simulate as simulate
    from railmpc.timetabling import LegTime as LegTime
    from railmpc.timetabling import Timetable as Timetable
    from railmpc.timetabling import timetable as timetable
    from railmpc.verification import verify as verify
    from tracks.errors import InputError as InputError
    from tracks.journey import Journey as Journey
    from tracks.journey import TimingPoint as TimingPoint
    from tracks.losses import Losses as Losses
    from tracks.operations import add_neutral_sections as add_neutral_sections
    from tracks.operations import override_train as override_train
    from tracks.operations import pass_stops as pass_stops
    from tracks.operations import restrict_speed as restrict_speed
    from tracks.operations import reverse_route as reverse_route
    from tracks.operations import select_legs as select_legs
    from tracks.readers import read_journey as read_journey
    from tracks.readers import read_restrictions as read_restrictions
    from tracks.readers import read_route as read_route
    from tracks.readers import read_train as read_train
    from tracks.route import Route as Route
    from tracks.route import Section as Section
    from tracks.route import Stop as Stop
    from tracks.train import Effort as Effort
    from tracks.train import Train as Train


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'railmpc' has no attribute {name!r}")
    _shadowing.require(_MODULES[name])
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
