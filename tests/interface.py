"""The public interface of whichever railmpc is installed, as one fact a line.

To record a release, run this file with that release installed: `python tests/interface.py > facts.txt`.
"""

import dataclasses
import enum
import inspect
import json
import re
import shutil
import tempfile
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import click
from click.testing import CliRunner

import railmpc
from railmpc.cli import main

DATA = Path(__file__).parent / "data"
MODULES = ("railmpc", "railmpc.plots", "railmpc.online", "railmpc.fleet")
NOT_CONSTRUCTED = ("railmpc.Controller", "railmpc.Law")  # users get them from a law and from a file
LINES = (  # between them they print every JSON key and write every kind of file
    "examples .",
    "min-time valley.toml --train regional.toml",
    "compile valley.toml --train regional.toml --leg 0 --supplement 0.2 -o valley.h5",
    "info distance.h5",
    "info time.h5",
    "info valley.toml --train regional.toml --neutral 5000 5050",
    "eval distance.h5 --position 10 --speed 3 --time-to-go 45",
    "simulate distance.h5 --csv run.csv",
    "plot time.h5 -o plots",
    "plot valley.toml --train regional.toml -o inputs",
    "timetable distance.h5 --csv timetable.csv",
    "fleet distance.h5 --trains 2 --headway 20 --csv fleet.csv",
    "verify distance.h5 --samples 1",
    "verify damaged.h5",
    "export-c distance.h5 -o distance",
    "export-c time.h5 -o time --prefix line",
    "compare distance.h5 --controller explicit --trials 1 --csv compare.csv",
    "batch manifest.toml -o laws --workers 1",
)


def breaks(released, present):
    """What a program written against the released facts could trip over: a fact gone, or a new demand."""
    subjects = {fact.partition(": ")[0] for fact in released}
    gone = [fact for fact in released - present if ": requires " not in fact]
    demands = [fact for fact in present - released if ": requires " in fact and fact.partition(": ")[0] in subjects]
    return sorted([*(f"no longer true: {fact}" for fact in gone), *(f"new: {fact}" for fact in demands)])


def python_facts():
    from railmpc import online

    law = railmpc.load(DATA / "format1_distance.h5").legs[0]
    report, advisor = railmpc.verify(law, samples=1), railmpc.Advisor(law)
    samples = [law, law.controller(), advisor, railmpc.AdvisedDriver(advisor)]  # for what `__init__` sets
    samples += [getattr(online, name)(law) for name in ("ShrinkingHorizon", "SwitchedInDistance", "SwitchedInTime")]
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            yield from facts_of(f"{module.__name__}.{name}", thing, *(s for s in samples if type(s) is thing))
    yield from _members("railmpc.verify()", type(report), report)
    yield from _members("railmpc.verify().checks[]", type(report.checks[0]), report.checks[0])


def facts_of(name, thing, sample=None):
    yield f"{name}: is a {'class' if inspect.isclass(thing) else 'function'}"
    if not inspect.isclass(thing):
        yield from _parameters(name, thing)
        return
    yield from (f"{name}: is a {base.__name__}" for base in thing.__mro__[1:-1] if base.__module__ == "builtins")
    if issubclass(thing, enum.Enum):
        yield from (f"{name}: {member.name} is {member.value!r}" for member in thing)
    elif not issubclass(thing, Exception):
        if name not in NOT_CONSTRUCTED:
            yield from _parameters(name, thing)
        yield from _members(name, thing, sample)


def _members(name, kind, sample):
    inherited = dir(tuple) if issubclass(kind, tuple) else ()
    if inherited:
        yield f"{name}: unpacks as {', '.join(kind._fields)}"
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    if fields:
        yield f"{name}: is a dataclass"
    for member in sorted({*dir(kind if sample is None else sample), *fields} - {*inherited}):
        if member.startswith("_") and member != "__call__":
            continue
        if callable(value := getattr(kind, member, None)) and member not in fields:
            yield f"{name}.{member}: is a method"
            yield from _parameters(f"{name}.{member}", value)
        else:
            yield f"{name}: has {member}"


def _parameters(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(parameters):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{name}: takes any {p.kind.description} arguments"
            continue
        if p.kind != p.KEYWORD_ONLY:
            yield f"{name}: argument {place} is {p.name}"
        if p.kind != p.POSITIONAL_ONLY:
            yield f"{name}: takes keyword {p.name}"
        yield f"{name}: requires {p.name}" if p.default is p.empty else f"{name}: {p.name} {_default(p.default)}"


def _default(value):
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"defaults to {float(value)}"
    plain = value is None or isinstance(value, bool | str | tuple)
    return f"defaults to {value!r}" if plain else "is optional"


def flag_facts(command=main, name="railmpc"):
    yield f"{name}: is a command"
    for place, p in enumerate(p for p in command.params if isinstance(p, click.Argument)):
        yield f"{name}: takes argument {place}"
        if p.required:
            yield f"{name}: requires argument {place}"
    for p in (p for p in command.params if isinstance(p, click.Option)):
        for flag in (*p.opts, *p.secondary_opts):
            yield f"{name}: {flag} takes {0 if p.is_flag else p.nargs} values"
            yield from (f"{name}: {flag} accepts {choice}" for choice in getattr(p.type, "choices", ()))
            if p.multiple:
                yield f"{name}: {flag} can be repeated"
            if isinstance(p.default, int | float | str) and not p.is_flag:
                yield f"{name}: {flag} {_default(p.default)}"
        if p.required:
            yield f"{name}: requires {p.opts[-1]}"
    yield from (f"{name}: {flag} takes 0 values" for flag in command.context_settings.get("help_option_names", ()))
    for word, inner in getattr(command, "commands", {}).items():
        yield from flag_facts(inner, f"{name} {word}")


def output_facts():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copy(DATA / "release_1.0/manifest.toml", ".")
        for method in ("distance", "time"):
            shutil.copy(DATA / f"format1_{method}.h5", f"{method}.h5")
        _damage(shutil.copy("distance.h5", "damaged.h5"))
        for line in LINES:
            before = set(Path().rglob("*"))
            result = CliRunner().invoke(main, f"{line} --json", catch_exceptions=False)
            assert result.stdout, result.stderr
            name = f"railmpc {line.split()[0]}"
            yield f"railmpc {line}: exits with {result.exit_code}"
            yield from (f"{name}: JSON {key}" for key in _keys(json.loads(result.stdout), ""))
            for file in sorted(set(Path().rglob("*")) - before):
                if file.is_file() and not re.search(r"(^|/)\.", file.as_posix()):
                    yield f"{name}: writes {file.as_posix()}"
                    if file.suffix == ".csv" and name != "railmpc examples":
                        columns = file.read_text("utf-8-sig").splitlines()[0].split(",")
                        yield from (f"{name}: CSV column {n} is {column}" for n, column in enumerate(columns))


def _damage(path):
    import h5py

    with h5py.File(path, "r+") as file:
        table = file[file.visititems(lambda name, item: name if getattr(item, "dtype", None) == "float32" else None)]
        table[...] = table[...] * 1.001


def _keys(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif value is not None:
        yield f"{path} is a {({bool: 'boolean', str: 'string'}).get(type(value), 'number')}"


def facts():
    return list(dict.fromkeys([*python_facts(), *flag_facts(), *output_facts()]))


if __name__ == "__main__":
    print(*facts(), sep="\n")
