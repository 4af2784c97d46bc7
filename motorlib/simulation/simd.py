"""A numba type that holds one 32-bit number for each of `LANES` runs, so that one instruction steps them all.

numba's auto-vectoriser gives up on table lookups and on loops over motors, so the vectors are explicit. LLVM maps
them to whatever the processor has. Every operation is rounded as IEEE 754 prescribes, so a lane's result depends
neither on its neighbours nor on the hardware's vector width.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_jitable, register_model

from .layout import LANES

# Unlike njit, register_jitable compiles no entry point for Python. Those would take a third of the kernel's compiling.
inlined = register_jitable(forceinline=True, error_model="numpy")


class Pack(types.Type):
    """The numba type of a vector of `LANES` numbers of one `dtype`."""

    def __init__(self, dtype: Any):
        self.dtype = dtype
        super().__init__(f"Pack({dtype})")


@register_model(Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Pack):
        super().__init__(manager, pack, ir.VectorType(manager.lookup(pack.dtype).get_value_type(), LANES))


FLOATS, WORDS = Pack(types.float32), Pack(types.uint32)
_FLOATS, _WORDS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


def _indices(values: Any) -> Any:
    """Return an LLVM constant vector of these indices, for a shuffle."""
    values = list(values)
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), values)


def _spread(context: Any, builder: Any, value: Any, source: Any, pack: Pack) -> Any:
    """Return `value` as a vector: a scalar is copied to every lane, and a pack is left as it is."""
    if isinstance(source, Pack):
        return value
    empty = ir.Constant(context.get_value_type(pack), None)
    first = builder.insert_element(empty, context.cast(builder, value, source, pack.dtype), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, _indices([0] * LANES))


def _lanewise(operands: Pack, result: Pack, build: Callable[..., Any], arity: int) -> Any:
    """A jitted function that applies `build(builder, *vectors)` to packs or scalars."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(_spread(context, builder, value, source, operands) for value, source in pairs))

    def typed(*sources: Any) -> Any:
        if all(source == operands or isinstance(source, types.Number) for source in sources):
            return result(*sources), codegen
        return None

    typers = [lambda _, a: typed(a), lambda _, a, b: typed(a, b), lambda _, a, b, c: typed(a, b, c)]
    return intrinsic(typers[arity - 1])


def _llvm(name: str) -> Callable[..., Any]:
    """Return a `build` function for `_lanewise` that calls the LLVM intrinsic of this name on floats."""

    def build(builder: Any, *vectors: Any) -> Any:
        signature = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
        function = builder.module.declare_intrinsic(f"llvm.{name}.v{LANES}f32", fnty=signature)
        return builder.call(function, vectors)

    return build


def _operator(function: Any, pack: Pack, instruction: str) -> None:
    """Make a Python operator work on this kind of pack in jitted code, as one LLVM `instruction`."""
    apply = _lanewise(pack, pack, lambda builder, a, b: getattr(builder, instruction)(a, b), 2)
    overload(function, strict=False, jit_options={"forceinline": True})(
        lambda a, b: (lambda a, b: apply(a, b)) if pack in (a, b) else None
    )


for _function, _pack, _instruction in [
    (operator.add, FLOATS, "fadd"),
    (operator.sub, FLOATS, "fsub"),
    (operator.mul, FLOATS, "fmul"),
    (operator.add, WORDS, "add"),
    (operator.sub, WORDS, "sub"),
    (operator.and_, WORDS, "and_"),
    (operator.or_, WORDS, "or_"),
    (operator.xor, WORDS, "xor"),
    (operator.lshift, WORDS, "shl"),
    (operator.rshift, WORDS, "lshr"),
]:
    _operator(_function, _pack, _instruction)

floats = _lanewise(FLOATS, FLOATS, lambda _, a: a, 1)
fma = _lanewise(FLOATS, FLOATS, _llvm("fma"), 3)
sqrt = _lanewise(FLOATS, FLOATS, _llvm("sqrt"), 1)
# Both return their second argument for a NaN, so a clamped index is always inside its table.
minimum = _lanewise(FLOATS, FLOATS, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y), 2)
maximum = _lanewise(FLOATS, FLOATS, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), 2)
# value where x <= y, and zero elsewhere
keep_unless_above = _lanewise(
    FLOATS, FLOATS, lambda b, value, x, y: b.select(b.fcmp_ordered("<=", x, y), value, _FLOATS(None)), 3
)
to_floats = _lanewise(WORDS, FLOATS, lambda b, x: b.sitofp(x, _FLOATS), 1)  # words are read as signed
bits_of = _lanewise(FLOATS, WORDS, lambda b, x: b.bitcast(x, _WORDS), 1)
from_bits = _lanewise(WORDS, FLOATS, lambda b, x: b.bitcast(x, _FLOATS), 1)


def _row(context: Any, builder: Any, kind: Any, array: Any, row: Any, vector: Any) -> Any:
    """Return an LLVM pointer to item `row` of an array whose data are read as items of the type `vector`."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return, as a pack, a row of a C-ordered array with `LANES` columns."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_row(context, builder, array, values[0], values[1], vector), align=4)

    return Pack(array.dtype)(array, types.intp), codegen


@intrinsic
def store(_: Any, array: Any, row: Any, pack: Any) -> Any:
    """Write a pack to a row of a C-ordered array with `LANES` columns."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row(context, builder, array, values[0], values[1], values[2].type), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, Pack(array.dtype)), codegen


@intrinsic
def look_up(_: Any, table: Any, offsets: Any, row: Any) -> Any:
    """The four columns of a float32 table, each lane reading at its own byte offset in a row of `offsets`.

    Whole rows are loaded and transposed in registers, which is several times faster than four gathers.
    """

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def read(lane: int) -> Any:
            entry = builder.add(builder.mul(values[2], values[2].type(LANES)), values[2].type(lane))
            offset = builder.load(_row(context, builder, offsets, values[1], entry, ir.IntType(32)))
            start = _row(context, builder, table, values[0], builder.zext(offset, ir.IntType(64)), ir.IntType(8))
            return builder.load(builder.bitcast(start, ir.VectorType(ir.FloatType(), 4).as_pointer()), align=4)

        def joined(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            low, high = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
            return builder.shuffle_vector(low, high, _indices(range(2 * low.type.count)))

        def shuffled(a: Any, b: Any, pattern: tuple[int, ...]) -> Any:
            picks = (k % 4 + quad + LANES * (k // 4) for quad in range(0, LANES, 4) for k in pattern)
            return builder.shuffle_vector(a, b, _indices(picks))

        a, b, c, d = (joined([read(lane) for lane in range(first, LANES, 4)]) for first in range(4))
        halves = [(shuffled(a, b, pattern), shuffled(c, d, pattern)) for pattern in ((0, 4, 1, 5), (2, 6, 3, 7))]
        columns = [shuffled(*half, pattern) for half in halves for pattern in ((0, 1, 4, 5), (2, 3, 6, 7))]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(FLOATS, 4)(table, offsets, types.intp), codegen
