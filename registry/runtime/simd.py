"""The program's primitives on SIMD vectors, as LLVM instructions.

``exp`` and ``log`` are branch-free and inline, since a library call would take one lane at a time.
Both cover every double, subnormals and infinities included, to about one unit in the last place.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir

DOUBLE, INT64 = ir.DoubleType(), ir.IntType(64)
_LN2_HIGH = float.fromhex("0x1.62e42fee00000p-1")  # short enough that its multiples are exact
_LN2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ONE_BITS, _SQRT_HALF_BITS = 0x3FF0000000000000, 0x3FE6A09E667F3BCD
_EXP_SERIES = [1 / math.factorial(n) for n in range(14)]
_ATANH_SERIES = [2 / n for n in range(3, 23, 2)]
_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv", "neg": "fneg"}
_INSTRUCTIONS |= {"and": "and_", "or": "or_", "select": "select"}


class Vectors:
    """Emits operations on ``width`` doubles at once."""

    def __init__(self, builder: Any, width: int) -> None:
        self.builder, self.width = builder, width
        self.doubles, self.integers = ir.VectorType(DOUBLE, width), ir.VectorType(INT64, width)

    def const(self, value: float) -> Any:
        """A number in every lane."""
        return ir.Constant(self.doubles, [value] * self.width)

    def any(self, mask: Any) -> Any:
        """Whether a condition holds in some lane."""
        bits = ir.IntType(self.width)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(mask, bits), bits(0))

    def apply(self, op: str, args: Sequence[Any], table: Sequence[float] = ()) -> Any:
        """A primitive other than ``pow``."""
        builder, x = self.builder, args[0]
        if op in _INSTRUCTIONS:
            return getattr(builder, _INSTRUCTIONS[op])(*args)
        match op:
            case "lt" | "le":
                return builder.fcmp_ordered("<" if op == "lt" else "<=", *args)
            case "require":
                return builder.select(*args, self.const(math.nan))
            case "exp":
                return self.exp(x)
            case "log":
                return self.log(x)
            case "abs" | "sqrt":
                return self._intrinsic("fabs" if op == "abs" else op, x)
            case "sin" | "cos" | "atan":
                function = self._declare(op, DOUBLE, 1)
                return self._each_lane(x, lambda value: builder.call(function, [value]))
            case "locate":
                count = builder.fsub(x, x)  # 0, or NaN for NaN
                for knot in table:
                    passed = builder.fcmp_ordered("<=", self.const(knot), x)
                    count = builder.fadd(
                        count, builder.select(passed, self.const(1), self.const(0))
                    )
                return count
            case "pick":
                return self._pick(x, table)
        raise NotImplementedError(op)

    def fma(self, a: Any, b: Any, c: Any) -> Any:
        """``a*b + c``, fused where the processor can."""
        return self._intrinsic("fmuladd", a, b, c)

    def polynomial(self, x: Any, coefficients: Sequence[float]) -> Any:
        """Even and odd powers are summed apart, which halves the wait on each product."""
        square, halves = self.builder.fmul(x, x), []
        for half in (coefficients[0::2], coefficients[1::2]):
            total = self.const(half[-1])
            for coefficient in reversed(half[:-1]):
                total = self.fma(total, square, self.const(coefficient))
            halves.append(total)
        return self.fma(halves[1], x, halves[0])

    def power(self, x: Any, exponent: float) -> Any:
        """A positive whole power of any base, or a fractional power of one that is not negative."""
        builder = self.builder
        if exponent % 1:  # at 0, the logarithm's infinity gives the right limit
            return self.exp(builder.fmul(self.const(exponent), self.log(x)))
        result = x
        for bit in bin(int(exponent))[3:]:
            result = builder.fmul(result, result)
            result = builder.fmul(result, x) if bit == "1" else result
        return result

    def exp(self, x: Any) -> Any:
        """``2**k * exp(r)``, with ``|r| <= ln(2)/2``."""
        builder, const = self.builder, self.const
        x = builder.select(builder.fcmp_ordered("<", x, const(-760)), const(-760), x)
        x = builder.select(builder.fcmp_ordered(">", x, const(760)), const(760), x)
        rounded = self.fma(x, const(1 / math.log(2)), const(_ROUNDER))
        k = builder.fsub(rounded, const(_ROUNDER))
        r = self.fma(k, const(-_LN2_LOW), self.fma(k, const(-_LN2_HIGH), x))
        result = self.fma(r, self.polynomial(r, _EXP_SERIES[1:]), const(1))
        # 2**k goes on in two halves, since by itself it may not fit in a double.
        whole = self._bits(rounded)
        half = builder.lshr(whole, self._integer(1))
        for part in (half, builder.sub(whole, half)):
            factor = builder.add(builder.shl(part, self._integer(52)), self._integer(_ONE_BITS))
            result = builder.fmul(result, builder.bitcast(factor, self.doubles))
        return result

    def log(self, x: Any) -> Any:
        """``k*ln(2) + 2*atanh(s)``, with ``s = (m - 1)/(m + 1)`` and m within sqrt(2) of 1."""
        builder, const, integer = self.builder, self.const, self._integer
        tiny = builder.fcmp_ordered("<", x, const(1e-300))
        bits = self._bits(builder.select(tiny, builder.fmul(x, const(2.0**100)), x))
        moved = builder.add(bits, integer(_ONE_BITS - _SQRT_HALF_BITS))
        biased = builder.or_(builder.lshr(moved, integer(52)), self._bits(const(2.0**52)))
        bias = builder.select(tiny, const(2.0**52 + 1123), const(2.0**52 + 1023))
        k = builder.fsub(builder.bitcast(biased, self.doubles), bias)
        fraction = builder.add(builder.and_(moved, integer(2**52 - 1)), integer(_SQRT_HALF_BITS))
        f = builder.fsub(builder.bitcast(fraction, self.doubles), const(1))
        s = builder.fdiv(f, builder.fadd(f, const(2)))
        square = builder.fmul(s, s)
        # 2*s is f - s*f, so only a small correction to f carries the rounding of s.
        correction = self.fma(square, self.polynomial(square, _ATANH_SERIES), builder.fneg(f))
        small = builder.fadd(f, self.fma(s, correction, builder.fmul(k, const(_LN2_LOW))))
        result = self.fma(k, const(_LN2_HIGH), small)
        result = builder.select(builder.fcmp_ordered("==", x, const(0)), const(-math.inf), result)
        return builder.select(builder.fcmp_ordered("<", x, const(math.inf)), result, x)

    def _integer(self, value: int) -> Any:
        return ir.Constant(self.integers, [value] * self.width)

    def _bits(self, x: Any) -> Any:
        return self.builder.bitcast(x, self.integers)

    def _declare(self, name: str, kind: Any, arity: int) -> Any:
        module = self.builder.module
        return module.globals.get(name) or ir.Function(
            module, ir.FunctionType(kind, [kind] * arity), name
        )

    def _intrinsic(self, name: str, *args: Any) -> Any:
        return self.builder.call(
            self._declare(f"llvm.{name}.v{self.width}f64", self.doubles, len(args)), args
        )

    def _each_lane(self, x: Any, compute: Any) -> Any:
        result = self.const(0)
        for lane in map(INT64, range(self.width)):
            result = self.builder.insert_element(
                result, compute(self.builder.extract_element(x, lane)), lane
            )
        return result

    def _pick(self, index: Any, table: Sequence[float]) -> Any:
        builder, module = self.builder, self.builder.module
        cells = ir.Constant(ir.ArrayType(DOUBLE, len(table) + 1), [*table, math.nan])
        stored = ir.GlobalVariable(module, cells.type, module.get_unique_name("table"))
        stored.initializer, stored.global_constant, stored.linkage = cells, True, "private"
        inside = builder.and_(
            builder.fcmp_ordered(">=", index, self.const(0)),
            builder.fcmp_ordered("<", index, self.const(len(table))),
        )
        index = builder.select(inside, index, self.const(len(table)))
        return self._each_lane(
            index, lambda i: builder.load(builder.gep(stored, [INT64(0), builder.fptosi(i, INT64)]))
        )
