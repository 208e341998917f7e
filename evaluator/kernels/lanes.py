"""A Numba type that holds one number for each of `WIDTH` independent designs, in vector registers.

A kernel written on `Lanes` reads like scalar code, with `where` in place of branches, and is vectorised by construction
and not at the compiler's discretion. No operation mixes lanes, so a design's answer never depends on its neighbours.
Lanes support + - * /, negation, < and >, abs, min and max, with each other and with plain numbers.
"""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel

WIDTH = 8

#: These exist only inside kernels, so to a type checker they are opaque.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
LaneArray: TypeAlias = Any

#: For the parts of a kernel on lanes. They allocate nothing and Python never calls them, so they compile sooner.
inlined = kernel(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)


class _Vector(types.Type):
    pass


_LANES, _MASK = _Vector("Lanes"), _Vector("Mask")
_DOUBLES, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _LANES else ir.VectorType(ir.IntType(1), WIDTH))


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's `intrinsic`. Kernels call the result without the first argument, which a type checker cannot know."""
    return cast(Callable[..., Any], intrinsic(definition))


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A vector as it is, or a plain number in every lane."""
    if isinstance(kind, _Vector):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_DOUBLES, None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _operation(result: Any, emit: Callable[..., Any]) -> Callable[..., Any]:
    """The signature and code generator of an intrinsic that emits LLVM instructions on whole vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_widened(context, builder, *pair) for pair in zip(values, signature.args)))

    return lambda *kinds: (result(*kinds), generate)


def _overload(function: Any, result: _Vector, emit: Callable[..., Any], *, unary: bool = False) -> None:
    """Teach one of Python's operators or built-in functions about lanes."""
    mixed = [(_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)]
    for kinds in [(_Vector,)] if unary else mixed:
        lower_builtin(function, *kinds)(_operation(result, emit)()[1])
    if unary:
        type_callable(function)(lambda _: lambda a: result if a == _LANES else None)
    else:
        type_callable(function)(lambda _: lambda a, b: result if _LANES in (a, b) else None)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), [x])

    return emit


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _overload(getattr(operator, _name), _LANES, _arithmetic(_instruction))
    _overload(getattr(operator, f"i{_name}"), _LANES, _arithmetic(_instruction))
_overload(operator.lt, _MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_overload(operator.gt, _MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
# As in hardware, min and max give their second argument where either is NaN.
_overload(min, _LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_overload(max, _LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_overload(operator.neg, _LANES, lambda builder, a: builder.fneg(a), unary=True)
_overload(abs, _LANES, _llvm("fabs"), unary=True)


@_intrinsic
def spread(_: Any, number: Any) -> Lanes:
    """The same number in every lane."""
    return _operation(_LANES, lambda builder, x: x)(number)


@_intrinsic
def where(_: Any, mask: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return _operation(_LANES, lambda builder, *x: builder.select(*x))(mask, chosen, otherwise)


@_intrinsic
def anywhere(_: Any, mask: Mask) -> Any:
    """Whether the mask holds in any lane."""
    bits = ir.IntType(WIDTH)
    return _operation(types.boolean, lambda b, x: b.icmp_unsigned("!=", b.bitcast(x, bits), bits(0)))(mask)


@_intrinsic
def sqrt(_: Any, x: Lanes) -> Lanes:
    return _operation(_LANES, _llvm("sqrt"))(x)


@_intrinsic
def _floor(_: Any, x: Lanes) -> Lanes:
    return _operation(_LANES, _llvm("floor"))(x)


# Adding 2^52 to a small whole number leaves it in the lowest bits, and a shift by 52 moves those to the exponent.
_MAGIC = 2.0**52
_MAGIC_BITS, _SHIFT = (ir.Constant(_INTEGERS, [bits] * WIDTH) for bits in (0x433 << 52, 52))


@_intrinsic
def _low_bits_to_exponent(_: Any, x: Lanes) -> Lanes:
    return _operation(_LANES, lambda b, x: b.bitcast(b.shl(b.bitcast(x, _INTEGERS), _SHIFT), _DOUBLES))(x)


@_intrinsic
def _exponent_to_low_bits(_: Any, x: Lanes) -> Lanes:
    def emit(builder: Any, x: Any) -> Any:
        return builder.bitcast(builder.or_(builder.lshr(builder.bitcast(x, _INTEGERS), _SHIFT), _MAGIC_BITS), _DOUBLES)

    return _operation(_LANES, emit)(x)


_LN2 = math.log(2)
_EXP_SERIES = tuple(1 / np.cumprod(np.arange(1.0, 13)))
_LOG_SERIES = tuple(2 / np.arange(1.0, 25, 2))


@inlined
def _polynomial(c: tuple[float, ...], x: Lanes) -> Lanes:
    """Twelve coefficients by Estrin's scheme, whose steps need not wait for one another as Horner's do."""
    square = x * x
    low = c[0] + c[1] * x + (c[2] + c[3] * x) * square
    middle = c[4] + c[5] * x + (c[6] + c[7] * x) * square
    high = c[8] + c[9] * x + (c[10] + c[11] * x) * square
    return low + (middle + high * (square * square)) * (square * square)


@inlined
def decay(z: Lanes) -> tuple[Lanes, Lanes]:
    """For z >= 0: exp(-z), held above 1e-87 so that products stay normal, and its mean over [0, z]."""
    bounded = min(z, 200.0)
    halvings = _floor(bounded * (1 / _LN2) + 0.5)
    rest = halvings * _LN2 - bounded
    series = _polynomial(_EXP_SERIES, rest)
    value = (1.0 + rest * series) * _low_bits_to_exponent(_MAGIC + 1023 - halvings)
    return value, where(halvings < 0.5, series, (1.0 - value) / z)


@inlined
def centre_of_mass(z: Lanes, end: Lanes, mean: Lanes) -> Lanes:
    """The integral of x exp(-zx) over [0, 1], given `decay(z)`."""
    return where(z < 1e-3, 0.5 - z * (1 / 3 - z * (1 / 8 - z * (1 / 30))), (mean - end) / z)


@inlined
def log(x: Lanes) -> Lanes:
    """The natural logarithm of a positive number, from the series of artanh."""
    power = _exponent_to_low_bits(x * 2**0.5) - (_MAGIC + 1023)
    near_one = x * _low_bits_to_exponent(_MAGIC + 1023 - power)
    t = (near_one - 1.0) / (near_one + 1.0)
    return power * _LN2 + t * _polynomial(_LOG_SERIES, t * t)


@_intrinsic
def view(_: Any, array: Any) -> LaneArray:
    """A contiguous array whose last axis has `WIDTH` entries, as an array of lanes. The caller keeps it alive."""
    result = types.Array(_LANES, array.ndim - 1, "C", aligned=False)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        # A run that finds its kernels in the cache is spared this slow import.
        from numba.np.arrayobj import populate_array

        source, target = (
            context.make_array(array)(context, builder, values[0]),
            context.make_array(result)(context, builder),
        )
        shape, strides = (cgutils.unpack_tuple(builder, axes)[:-1] for axes in (source.shape, source.strides))
        data = builder.bitcast(source.data, target.data.type)
        populate_array(target, data=data, shape=shape, strides=strides, itemsize=8 * WIDTH, meminfo=None)
        return target._getvalue()

    return result(array), generate


def zeros(*shape: int) -> Floats:
    """Storage for an array of lanes, aligned to the cache line."""
    return many_zeros(shape)[0]


def many_zeros(*shapes: tuple[int, ...]) -> list[Floats]:
    """Several at once, for little more than the cost of one."""
    sizes = [math.prod(shape) * WIDTH for shape in shapes]
    spare = np.zeros(sum(sizes) + 8)
    starts = itertools.accumulate(sizes, initial=-spare.ctypes.data % 64 // 8)
    return [spare[start : start + size].reshape(*shape, WIDTH) for start, size, shape in zip(starts, sizes, shapes)]


def from_rows(rows: Floats) -> Floats:
    """Rows, one a design, as groups of `WIDTH` designs side by side. Copies of the last row fill the last group."""
    count = -(-len(rows) // WIDTH)
    padded = rows.take(np.arange(count * WIDTH), axis=0, mode="clip").reshape(count, WIDTH, *rows.shape[1:])
    return padded.transpose(0, *range(2, padded.ndim), 1).copy()


def to_rows(groups: Floats, count: int) -> Floats:
    """The inverse of `from_rows`."""
    rows = groups.transpose(0, -1, *range(1, groups.ndim - 1))
    return rows.reshape(len(groups) * WIDTH, *groups.shape[1:-1])[:count]


@inlined
def eliminate(system: LaneArray, size: int) -> None:
    """Solve `size` equations in place: the column after them holds the right side, and then the solution.

    Lanes cannot swap rows independently, so there is no pivoting: the leading minors must be well away from singular.
    """
    for i in range(size):
        pivot = 1.0 / system[i, i]
        for column in range(i + 1, size + 1):
            system[i, column] *= pivot
        for row in range(i + 1, size):
            for column in range(i + 1, size + 1):
                system[row, column] -= system[row, i] * system[i, column]
    for i in range(size - 1, 0, -1):
        for row in range(i):
            system[row, size] -= system[row, i] * system[i, size]
