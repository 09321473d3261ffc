"""Several numbers that a kernel works on at once, as one vector of the processor.

Arithmetic, comparisons, `min`, `max`, `abs` and `math.sqrt` take lanes and plain numbers alike.
So a formula that uses `where` in place of `if` is written once for both. LLVM would not make vectors of these loops
itself, as they look up tables.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from pwa.jit import Array

WIDTH = 8
Real = Any  # a number, or lanes of numbers
Truth = Any  # likewise a truth value

_DOUBLE, _INDEX, _LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, scalar: types.Type) -> None:
        self.scalar = scalar
        super().__init__(name=f"lanes({scalar})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(
            manager, kind, ir.VectorType(_DOUBLE if kind.scalar == types.float64 else ir.IntType(1), WIDTH)
        )


_REALS, _TRUTHS = _Lanes(types.float64), _Lanes(types.boolean)


def where(condition: Truth, chosen: Real, other: Real) -> Real:
    return chosen if condition else other


def like(pattern: Real, value: float) -> Real:
    """The value in each lane, if `pattern` has lanes."""
    return value


def every(truths: Truth) -> bool:
    return bool(truths)


def bracket(table: Array, at: Real) -> tuple[Real, Real, Real]:
    """The two values either side of a fractional index into a flat table, and the fraction. Nothing is checked."""
    return table.flat[int(at)], table.flat[int(at) + 1], at - int(at)


def store(array: Array, first: int, values: Real) -> None:
    array[first] = values


def load(array: Array, first: int) -> Real:
    """The lanes from `first` on, for which the array must have room."""
    raise NotImplementedError("lanes exist only in kernels")


def spaced(low: float, high: float) -> Real:
    """Evenly, from `low` in the first lane to about `high` in the last."""
    raise NotImplementedError("lanes exist only in kernels")


def lane(values: Real, index: int) -> float:
    raise NotImplementedError("lanes exist only in kernels")


def bits(truths: Truth) -> int:
    """The first lane is the lowest bit."""
    raise NotImplementedError("lanes exist only in kernels")


def leading(truths: Truth) -> int:
    """How many lanes hold before the first that does not."""
    raise NotImplementedError("lanes exist only in kernels")


def _define(function: Callable[..., Any], result: Callable[..., Any], emit: Callable[..., Any], *forms: tuple) -> None:
    """Teach numba a function of these `forms` of arguments. `emit` gets them as vectors if any is one."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            fits = any(len(form) == len(arguments) and all(map(isinstance, arguments, form)) for form in forms)
            return result(*arguments)(*arguments) if fits else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def prepared(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Integer):
                return context.cast(builder, value, kind, types.int64)
            return value

        found = emit(builder, *map(prepared, signature.args, values))
        if isinstance(found, tuple):
            return context.make_tuple(builder, signature.return_type, found)
        return context.get_dummy_value() if signature.return_type == types.none else found

    infer_global(function, types.Function(Typing))
    for form in forms:
        lower_builtin(function, *form)(lower)


def _spread(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    value = builder.sitofp(value, _DOUBLE) if value.type == _INDEX else value
    one = builder.insert_element(ir.VectorType(value.type, WIDTH)(ir.Undefined), value, _LANE(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_LANE, WIDTH)(None))


def _intrinsic(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _pointer(builder: Any, data: Any, first: Any, count: int = WIDTH) -> Any:
    return builder.bitcast(builder.gep(data, [first]), ir.VectorType(_DOUBLE, count).as_pointer())


def _where(builder: Any, *values: Any) -> Any:
    if any(isinstance(value.type, ir.VectorType) for value in values):
        values = tuple(_spread(builder, value) for value in values)
    return builder.select(*values)


def _bracket(builder: Any, data: Any, at: Any) -> tuple[Any, Any, Any]:
    if at.type == _DOUBLE:
        index = builder.fptosi(at, _INDEX)
        low, high = (builder.load(builder.gep(data, [place])) for place in (index, builder.add(index, _INDEX(1))))
        return low, high, builder.fsub(at, builder.sitofp(index, _DOUBLE))
    indices, sides = builder.fptosi(at, ir.VectorType(_LANE, WIDTH)), [at.type(ir.Undefined)] * 2
    for each in map(_LANE, range(WIDTH)):
        pair = builder.load(_pointer(builder, data, builder.extract_element(indices, each), 2), align=8)
        sides = [
            builder.insert_element(sides[side], builder.extract_element(pair, _LANE(side)), each) for side in (0, 1)
        ]
    return sides[0], sides[1], builder.fsub(at, builder.sitofp(indices, at.type))


def _store(builder: Any, data: Any, first: Any, values: Any) -> None:
    builder.store(values, builder.bitcast(builder.gep(data, [first]), values.type.as_pointer()), align=8)


def _spaced(builder: Any, low: Any, high: Any) -> Any:
    shares = ir.VectorType(_DOUBLE, WIDTH)([_DOUBLE(index / (WIDTH - 1)) for index in range(WIDTH)])
    return builder.fadd(_spread(builder, low), builder.fmul(shares, _spread(builder, builder.fsub(high, low))))


def _bits(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(WIDTH)), _INDEX)


def _lanewise(function: Callable[..., Any], result: _Lanes, emit: Callable[..., Any]) -> None:
    forms = [(_Lanes, _Lanes), *(form for kind in _SCALARS for form in ((_Lanes, kind), (kind, _Lanes)))]
    _define(function, lambda *_: result, lambda b, x, y: emit(b, _spread(b, x), _spread(b, y)), *forms)


_SCALARS, _EITHER = (types.Float, types.Integer, types.Boolean), (types.Float, _Lanes)
for _name, _method in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _lanewise(getattr(operator, _name), _REALS, getattr(ir.IRBuilder, _method))
for _name in ("and_", "or_"):
    _lanewise(getattr(operator, _name), _TRUTHS, getattr(ir.IRBuilder, _name))
for _name, _sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _lanewise(getattr(operator, _name), _TRUTHS, lambda b, x, y, sign=_sign: b.fcmp_ordered(sign, x, y))
for _function, _sign in ((min, "<"), (max, ">")):  # of a NaN and a number, these give the second
    _lanewise(_function, _REALS, lambda b, x, y, sign=_sign: b.select(b.fcmp_ordered(sign, x, y), x, y))
_define(operator.neg, lambda _: _REALS, lambda b, x: b.fneg(x), (_Lanes,))
_define(math.sqrt, lambda _: _REALS, lambda b, x: _intrinsic(b, f"llvm.sqrt.v{WIDTH}f64", x), (_Lanes,))
_define(abs, lambda _: _REALS, lambda b, x: _intrinsic(b, f"llvm.fabs.v{WIDTH}f64", x), (_Lanes,))
_define(
    where,
    lambda *kinds: _REALS if {_REALS, _TRUTHS} & set(kinds) else types.float64,
    _where,
    *((test, x, y) for test in (types.Boolean, _Lanes) for x in _EITHER for y in _EITHER),
)
_define(
    like,
    lambda kind, _: kind,
    lambda b, x, y: y if x.type == _DOUBLE else _spread(b, y),
    *((x, types.Float) for x in _EITHER),
)
_define(bracket, lambda _, kind: types.UniTuple(kind, 3), _bracket, *((types.Array, kind) for kind in _EITHER))
_define(store, lambda *_: types.none, _store, *((types.Array, types.Integer, kind) for kind in _EITHER))
_define(
    load, lambda *_: _REALS, lambda b, data, at: b.load(_pointer(b, data, at), align=8), (types.Array, types.Integer)
)
_define(spaced, lambda *_: _REALS, _spaced, (types.Float, types.Float))
_define(lane, lambda *_: types.float64, ir.IRBuilder.extract_element, (_Lanes, types.Integer))
_define(
    every,
    lambda _: types.boolean,
    lambda b, x: b.icmp_unsigned("==", _bits(b, _spread(b, x)), _INDEX(2**WIDTH - 1)),
    (_Lanes,),
    (types.Boolean,),
)
_define(bits, lambda _: types.int64, _bits, (_Lanes,))
_define(leading, lambda _: types.int64, lambda b, x: b.cttz(b.not_(_bits(b, x)), ir.IntType(1)(0)), (_Lanes,))
