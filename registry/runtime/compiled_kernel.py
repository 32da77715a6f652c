"""Prints a program as one fused, vectorised loop, which numba compiles and this module caches.

The loop body is a numba intrinsic that writes vector instructions itself. Left to its own
vectoriser, LLVM takes one register of rows through the long chain of dependent operations, and
the processor mostly waits; several registers at once keep it busy.
"""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, serialize
from numba.core.compiler import CompileResult
from numba.extending import intrinsic

from aerolex.registry.cache import cached, digest
from aerolex.registry.graph import Graph
from aerolex.registry.operations import Floats, Mask
from aerolex.registry.passes.polynomials import SQUARINGS, Costs, Fit, find_fits
from aerolex.registry.passes.samples import usual_sample
from aerolex.registry.passes.schedule import roots_of, to_graph
from aerolex.registry.program import Program
from aerolex.registry.runtime.kernel_runner import Kernel
from aerolex.registry.runtime.simd import INT64, Vectors

WIDTH = 16  # rows a turn of the loop
_BLOCK_ROWS = 65_536
#: ``loop(addresses, rows)``: the addresses are of each input, output and flag, in that order.
_SIGNATURE = numba.void(numba.uintp, numba.intp)


def compiled_kernel(program: Program) -> Kernel:
    """The program as machine code, from the disk cache if it is there."""
    loop = _load(program)

    def call(columns: Sequence[Any], rows: int) -> None:
        addresses = (ctypes.c_uint64 * len(columns))(*(column.ctypes.data for column in columns))
        loop(ctypes.addressof(addresses), rows)

    def run(inputs: Sequence[Floats], outputs: Sequence[Floats], flags: Mask) -> None:
        columns, rows = [*inputs, *outputs, *flags], len(outputs[0])
        whole = rows - rows % WIDTH
        call(columns, whole)
        if whole < rows:  # the last few rows go through a padded copy
            padded = [np.resize(column[whole:], WIDTH) for column in columns]
            call(padded, WIDTH)
            for column, result in list(zip(columns, padded, strict=True))[len(inputs) :]:
                column[whole:] = result[: rows - whole]

    return Kernel(run, _BLOCK_ROWS)


def _load(program: Program) -> Any:
    """numba's cache needs a source file and trusts what it reads, so its output goes in ours."""
    made = []

    def compile_and_serialize() -> bytes:
        made.append(_compile(program))
        return bytes(serialize.dumps(made[0]._reduce()))

    target = numba.core.registry.cpu_target.target_context
    machine = target.codegen().magic_tuple()
    key = digest(program, machine, numba.__version__, llvmlite.__version__)
    stored = cached("kernel", key, compile_and_serialize)
    if not made:
        target.refresh()
        made.append(CompileResult._rebuild(target, *serialize.pickle.loads(stored)))
    result = made[0]
    return lambda addresses, rows: result.entry_point(addresses, rows)


def _compile(program: Program) -> Any:
    @intrinsic  # type: ignore[untyped-decorator]
    def body(_context: Any, addresses: Any, rows: Any) -> Any:
        return _SIGNATURE, lambda _, builder, __, args: _emit_loop(program, builder, *args)

    def loop(addresses: int, rows: int) -> None:
        body(addresses, rows)

    # Symbols of loaded kernels share one namespace, so each program's gets its own name.
    loop.__qualname__ = f"loop_{digest(program)[:24]}"
    return numba.njit(_SIGNATURE, nogil=True, no_cfunc_wrapper=True)(loop).overloads[
        _SIGNATURE.args
    ]


def _emit_loop(program: Program, builder: Any, addresses: Any, rows: Any) -> None:
    graph, results = to_graph(program)
    usual = usual_sample(graph, program.inputs).in_range(results)
    vectors, fits = Vectors(builder, WIDTH), find_fits(graph, results, usual, Costs())
    table = builder.inttoptr(addresses, INT64.as_pointer())
    count = len(program.inputs) + len(roots_of(results))
    columns = iter([builder.load(builder.gep(table, [INT64(index)])) for index in range(count)])
    flag_bytes = ir.VectorType(ir.IntType(8), WIDTH)
    with cgutils.for_range_slice(builder, INT64(0), rows, INT64(WIDTH)) as (row, _):

        def next_column(kind: Any) -> Any:
            start = builder.inttoptr(next(columns), kind.element.as_pointer())
            return builder.bitcast(builder.gep(start, [row]), kind.as_pointer())

        values = {
            graph.input(i.name): builder.load(next_column(vectors.doubles), align=8)
            for i in program.inputs
        }
        emitter = _Emitter(graph, vectors, fits, values)
        for result in results:
            builder.store(emitter.value(result.node), next_column(vectors.doubles), align=8)
        for result in results:
            present = builder.fcmp_ordered("ord", emitter.value(result.node), vectors.const(0))
            for flag in result.flags:
                raised = builder.and_(present, builder.not_(emitter.value(flag.holds)))
                builder.store(builder.zext(raised, flag_bytes), next_column(flag_bytes), align=1)


class _Emitter:
    """Emits each node when it is first needed."""

    def __init__(
        self, graph: Graph, vectors: Vectors, fits: dict[int, Fit], values: dict[int, Any]
    ) -> None:
        self.graph, self.vectors, self.fits, self.values = graph, vectors, fits, values

    def value(self, node: int) -> Any:
        needed, queue = set(), [node]
        while queue:
            current = queue.pop()
            if current not in needed and current not in self.values:
                needed.add(current)
                queue += (
                    [self.fits[current].argument]
                    if current in self.fits
                    else self.graph[current].args
                )
        for current in sorted(needed):
            self.values[current] = (
                self._fitted(current) if current in self.fits else self._plain(current)
            )
        return self.values[node]

    def _plain(self, node: int) -> Any:
        op, args, value, name = self.graph[node]
        if op == "const":
            return self.vectors.const(value)
        if op == "bool":
            return ir.Constant(ir.VectorType(ir.IntType(1), WIDTH), [int(value)] * WIDTH)
        if op == "pow":
            return self.vectors.power(self.values[args[0]], self.graph[args[1]].value)
        return self.vectors.apply(
            op, [self.values[arg] for arg in args], self.graph.tables.get(name, ())
        )

    def _fitted(self, node: int) -> Any:
        fit, vectors, builder = self.fits[node], self.vectors, self.vectors.builder
        x = self.values[fit.argument]
        u = vectors.log(x) if fit.logarithmic else x
        fast = vectors.polynomial(
            vectors.fma(u, vectors.const(fit.scale), vectors.const(fit.shift)), fit.coefficients
        )
        fast = vectors.power(fast, 2**SQUARINGS if fit.exponential else 1)
        outside = builder.or_(
            builder.fcmp_ordered("<", x, vectors.const(fit.low)),
            builder.fcmp_ordered(">", x, vectors.const(fit.high)),
        )
        before = builder.block
        with builder.if_then(vectors.any(outside), likely=False):
            full = _Emitter(self.graph, vectors, {}, {fit.argument: x}).value(node)
            # Lane by lane, so that a row's result never depends on its neighbours.
            mixed, after = builder.select(outside, full, fast), builder.block
        result = builder.phi(vectors.doubles)
        result.add_incoming(fast, before)
        result.add_incoming(mixed, after)
        return result
