"""Lowers ``diff(y, x) = slope`` from a starting point, for y, for x, or back to the start."""

from __future__ import annotations

from aerolex.registry.graph import Note
from aerolex.registry.lowering.expressions import Value
from aerolex.registry.lowering.runge_kutta import integrate
from aerolex.registry.lowering.scope import Scope
from aerolex.registry.model import Ode
from aerolex.registry.program import NOT_CONVERGED


def follow(scope: Scope, ode: Ode) -> int:
    """The symbol that a scope lacks."""
    curve, graph, symbol = _Curve(scope, ode), scope.graph, scope.solving
    ends = [(ode.x, ode.y), (ode.start_x, ode.start_y)]
    goal, known = ends if symbol in ends[0] else ends[::-1]
    start = scope.symbol(known[0]), curve.to_working(scope.symbol(known[1]))
    if symbol == goal[1]:
        y, error = integrate(graph, curve.slope, start, scope.symbol(goal[0]), ode.steps)
        result = curve.from_working(y)
    else:
        # We want the x at which the curve reaches a given y, but the number of steps was chosen for
        # integrating along x. So estimate x with one step along y, integrate along x to that
        # estimate, and close the small gap that remains with one more step along y.
        y = curve.to_working(scope.symbol(goal[1]))
        near, _ = integrate(graph, curve.reciprocal, start[::-1], y, 1)
        reached, error = integrate(graph, curve.slope, start, near, ode.steps)
        result, rest = integrate(graph, curve.reciprocal, (reached, near), y, 1)
        error = graph.op(
            "add", error, graph.op("abs", graph.op("mul", rest, curve.slope(near, reached)))
        )
    converged = graph.op("le", error, graph.const(ode.tolerance))
    quantity = scope.formula.symbols[symbol].quantity
    result = graph.require(converged, result, f"{NOT_CONVERGED} for {quantity}")
    solved = scope.bound(result)
    for x_name, y_name in ends:  # the ranges and conditions of its functions apply at both ends
        at = solved.moved(ode.x, x_name).moved(ode.y, y_name)
        with scope.context.collecting() as found:
            at.node(scope.formula.pieces[0].equation.right)
        result = scope.context.settle(found, result, {}, {})
    return result


class _Curve:
    def __init__(self, scope: Scope, ode: Ode) -> None:
        self.scope, self.ode, self.graph = scope, ode, scope.graph

    def to_working(self, y: int) -> int:
        return self.graph.op("log", y) if self.ode.logarithmic else y

    def from_working(self, y: int) -> int:
        return self.graph.op("exp", y) if self.ode.logarithmic else y

    def slope(self, x: int, working: int) -> int:
        graph, formula, context = self.graph, self.scope.formula, self.scope.context
        slot = formula.symbols[self.ode.x]
        x = context.checked(Value(x, slot.unit, slot.quantity)).node
        y = self.from_working(working)
        graph.label(x, Note(self.ode.x, formula.id))
        at = self.scope.without(self.ode.x).bound(x).without(self.ode.y).bound(y)
        with context.collecting():
            slope = at.node(formula.pieces[0].equation.right)
        slope = graph.op("div", slope, y) if self.ode.logarithmic else slope
        return graph.label(slope, Note("slope", formula.id))

    def reciprocal(self, working: int, x: int) -> int:
        return self.graph.op("div", self.graph.const(1.0), self.slope(x, working))
