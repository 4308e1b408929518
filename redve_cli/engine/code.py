"""A small language for vector kernels: Python arithmetic and loops that write LLVM IR."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

HAS_LLVM = find_spec("llvmlite") is not None  # it has no wheels for some platforms
if HAS_LLVM:
    from llvmlite import ir

    INTEGER, SHORT, FLOAT = ir.IntType(64), ir.IntType(32), ir.FloatType()


class Value:
    """An integer, float, vector or pointer at run time. Pointers count in their own items."""

    def __init__(self, builder: Any, raw: Any) -> None:
        self._builder, self.raw = builder, raw

    def _new(self, raw: Any) -> "Value":
        return Value(self._builder, raw)

    @property
    def is_pointer(self) -> bool:
        return isinstance(self.raw.type, ir.PointerType)

    def _like(self, other: "Operand") -> Any:
        if isinstance(other, Value):
            return other.raw
        kind = self.raw.type
        return kind([float(other)] * kind.count) if isinstance(kind, ir.VectorType) else kind(other)

    def _arithmetic(self, name: str, other: "Operand") -> "Value":
        operands = self.raw, self._like(other)
        if self.raw.type == INTEGER:
            return self._new(getattr(self._builder, name)(*operands))
        return self._new(getattr(self._builder, "f" + name)(*operands, flags=["contract"]))

    def __add__(self, other: "Operand") -> "Value":
        if not isinstance(other, Value) and other == 0:
            return self
        if self.is_pointer:
            offset = other.raw if isinstance(other, Value) else INTEGER(other)
            return self._new(self._builder.gep(self.raw, [offset]))
        return self._arithmetic("add", other)

    def __sub__(self, other: "Operand") -> "Value":
        return self._arithmetic("sub", other)

    def __mul__(self, other: "Operand") -> "Value":
        if not isinstance(other, Value) and other == 1:
            return self
        return self._arithmetic("mul", other)

    def __floordiv__(self, other: "Operand") -> "Value":
        return self._new(self._builder.udiv(self.raw, self._like(other)))

    def __getitem__(self, offset: "Index") -> "Value":
        return self._new(self._builder.load((self + offset).raw, align=4))

    def __setitem__(self, offset: "Index", value: "Value") -> None:
        """Store a scalar or a whole vector."""
        address = self._builder.bitcast((self + offset).raw, value.raw.type.as_pointer())
        self._builder.store(value.raw, address, align=4)

    def as_int32_pointer(self) -> "Value":
        return self._new(self._builder.bitcast(self.raw, SHORT.as_pointer()))

    def if_below(self, limit: "Operand", then: "Operand", otherwise: "Operand") -> "Value":
        """Lane by lane. A NaN is not below anything."""
        builder = self._builder
        compare = builder.icmp_signed if self.raw.type == INTEGER else builder.fcmp_ordered
        below = compare("<", self.raw, self._like(limit))
        return self._new(builder.select(below, self._like(then), self._like(otherwise)))

    def chosen(self, then: "Value", otherwise: "Value") -> "Value":
        """``then`` unless this integer is zero."""
        is_set = self._builder.icmp_signed("!=", self.raw, INTEGER(0))
        return self._new(self._builder.select(is_set, then.raw, otherwise.raw))

    def at_least(self, floor: "Operand") -> "Value":
        """A NaN stays."""
        return self.if_below(floor, floor, self)

    def at_most(self, ceiling: "Operand") -> "Value":
        """A NaN becomes the ceiling."""
        return self.if_below(ceiling, self, ceiling)


Operand = Value | float
Index = Value | int


class Code:
    """The body of ``kernel(arguments, first, last)``, which does that range of its units of work.

    ``floats``, ``table`` and ``integer`` each take the next of the bound arguments.
    """

    def __init__(self, module: Any, name: str, lanes: int, registers: int) -> None:
        signature = ir.FunctionType(ir.VoidType(), [INTEGER.as_pointer(), INTEGER, INTEGER])
        function = ir.Function(module, signature, name)
        function.attributes.add("nounwind")
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.lanes, self.registers = lanes, registers
        self._vector = ir.VectorType(FLOAT, lanes)
        self._arguments, self.first, self.last = map(self._new, function.args)
        self._taken = 0

    def _new(self, raw: Any) -> Value:
        return Value(self.builder, raw)

    def integer(self) -> Value:
        self._taken += 1
        return self._arguments[self._taken - 1]

    def floats(self) -> Value:
        return self._new(self.builder.inttoptr(self.integer().raw, FLOAT.as_pointer()))

    def table(self) -> Value:
        return self._new(self.builder.inttoptr(self.integer().raw, INTEGER.as_pointer()))

    def local_table(self, size: int) -> Value:
        """Integers on the stack."""
        with self.builder.goto_entry_block():
            return self._new(self.builder.alloca(INTEGER, size))

    def constant(self, number: float) -> Value:
        return self._new(self._vector([float(number)] * self.lanes))

    def vector(self, pointer: Value) -> Value:
        address = self.builder.bitcast(pointer.raw, self._vector.as_pointer())
        return self._new(self.builder.load(address, align=4))

    def splat(self, scalar: Value) -> Value:
        one = self.builder.insert_element(self._vector(ir.Undefined), scalar.raw, SHORT(0))
        return self.shuffled(self._new(one), self._new(one), [0] * self.lanes)

    def shuffled(self, low: Value, high: Value, picks: Sequence[int]) -> Value:
        mask = ir.VectorType(SHORT, len(picks))(list(picks))
        return self._new(self.builder.shuffle_vector(low.raw, high.raw, mask))

    def pairs(self, pointers: Sequence[Value]) -> Value:
        """A vector of the two floats at each of these addresses."""
        builder, double = self.builder, ir.DoubleType()
        vector = ir.VectorType(double, len(pointers))(ir.Undefined)
        for lane, pointer in enumerate(pointers):
            pair = builder.load(builder.bitcast(pointer.raw, double.as_pointer()), align=4)
            vector = builder.insert_element(vector, pair, SHORT(lane))
        return self._new(builder.bitcast(vector, self._vector))

    def truncated(self, vector: Value) -> Value:
        """As 32-bit integers."""
        return self._new(self.builder.fptosi(vector.raw, ir.VectorType(SHORT, self.lanes)))

    def prefetch(self, pointer: Value) -> None:
        """A hint, so the address need not be valid."""
        kind = ir.FunctionType(ir.VoidType(), [FLOAT.as_pointer(), SHORT, SHORT, SHORT])
        function = self.builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        self.builder.call(function, [pointer.raw, SHORT(0), SHORT(3), SHORT(1)])

    @contextmanager
    def when(self, integer: Value, value: int) -> Iterator[None]:
        """Like ``if integer == value``."""
        with self.builder.if_then(self.builder.icmp_signed("==", integer.raw, INTEGER(value))):
            yield

    @contextmanager
    def loop(
        self, start: Index, stop: Index, step: Index = 1, carried: list[Value] | None = None
    ) -> Iterator[Value]:
        """Like ``range``, but it runs at least once.

        What the body puts in ``carried`` is there in the next round, and after the last.
        """
        builder, carried = self.builder, carried or []
        before, body = builder.block, builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        initial = [start.raw if isinstance(start, Value) else INTEGER(start)]
        initial += [value.raw for value in carried]
        merges = [builder.phi(raw.type) for raw in initial]
        index, *carried[:] = map(self._new, merges)
        yield index
        following = index + step
        for merge, raw, value in zip(merges, initial, [following, *carried], strict=True):
            merge.add_incoming(raw, before)
            merge.add_incoming(value.raw, builder.block)
        after = builder.append_basic_block()
        end = stop.raw if isinstance(stop, Value) else INTEGER(stop)
        builder.cbranch(builder.icmp_signed("<", following.raw, end), body, after)
        builder.position_at_end(after)


class Pixels:
    """An image in a kernel: pixel (y, x) is at ``start + rows[y] + columns[x]``.

    The tables alone make it periodic, bordered by zeros, rotated, or a ring of a few rows.
    """

    def __init__(self, code: Code) -> None:
        self.start, self.rows, self.columns = code.floats(), code.table(), code.table()
