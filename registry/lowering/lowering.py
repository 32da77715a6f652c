"""Turns derivations into graph nodes, with their conditions and validity ranges."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping

from aerolex.registry.catalog import Registry
from aerolex.registry.errors import FormulaError, ResolveError
from aerolex.registry.graph import Note
from aerolex.registry.lowering.balance import balance
from aerolex.registry.lowering.context import POSSIBLE_SLACK, RANGE_SLACK, Context
from aerolex.registry.lowering.expressions import Value, within
from aerolex.registry.lowering.interpolation import interpolate
from aerolex.registry.lowering.isolate import Isolated, isolate
from aerolex.registry.lowering.newton import Steps, iterate
from aerolex.registry.lowering.ode import follow
from aerolex.registry.lowering.scope import Scope
from aerolex.registry.model import Bounds, Equation, Formula, Measure, Term, limits_of
from aerolex.registry.passes.calculus import derivative
from aerolex.registry.resolving.derivation import Derivation

_ALIKE = 0.05  # formulas for one quantity agree within this, and those for its lookalike do not


class Lowering(Context):
    """Builds the nodes of any number of targets in one graph."""

    def __init__(self, registry: Registry, slight: Collection[str] = ()) -> None:
        """``slight`` quantities barely move the target, so their formulas' wider ranges apply."""
        super().__init__(registry)
        self.slight = slight
        self._calls: list[str] = []  # the source of each formula whose function is being lowered

    def derive(
        self, derivation: Derivation, given: Mapping[str, Value], done: dict[Derivation, Value]
    ) -> Value:
        """The value of a derivation. ``done`` collects every value on the way."""
        for step in derivation.walk(calls=False):
            if step in done:
                continue
            if step.formula:
                values = {symbol: done[source] for symbol, source in step.inputs.items()}
                for symbol, source in step.inputs.items():
                    if source.assumed and (own := step.formula.defaults.get(source.quantity)):
                        values[symbol] = self._assumed(source.quantity, own)
                done[step] = self._apply(step, step.formula, values)
            elif step.is_solved:
                values = {name: done[source] for name, source in step.inputs.items()}
                done[step] = balance(self, step, values)
            elif step.assumed:
                done[step] = self._assumed(
                    step.quantity, self.registry.quantities[step.quantity].default
                )
            else:
                done[step] = given[step.quantity]
        return done[derivation]

    def call(
        self, by: Formula | None, derivation: Derivation, arguments: Mapping[str, Value]
    ) -> Value:
        """A quantity at other arguments, for the formula ``by`` or else for a solver."""
        done: dict[Derivation, Value] = {}
        self._calls.append(by.source if by else "")
        try:
            value = self.derive(derivation, arguments, done)
        finally:
            self._calls.pop()
        if by and value.node == self.graph.missing and self.branch == self.graph.true:
            step = next(step for step in done if done[step].node == value.node)
            raise ResolveError(
                f"{by.id} needs {derivation.quantity} at fixed conditions, where "
                f"{(step.formula or by).id} gives no {step.quantity}. Leave out of `using` "
                "what led there, or name single formulas in place of a whole source."
            )
        return value

    def _assumed(self, name: str, default: Measure | None) -> Value:
        assert default is not None
        return Value(self.graph.const(float(default)), default.unit, name)

    def _apply(
        self, derivation: Derivation, formula: Formula, values: Mapping[str, Value]
    ) -> Value:
        symbol, graph = derivation.symbol, self.graph
        scope = Scope(self, derivation, formula, symbol, values, formula.where)
        with graph.noting(Note(symbol, formula.id)):
            node = self._solve(scope)
            self._offer_inverse(scope, node)
            solved = scope.bound(node)
            for requirement in formula.requires:
                holds, why = solved.node(requirement.condition.term), requirement.otherwise
                if requirement.only_flags:
                    self.flag(holds, f"outside the range of {formula.id}: {why}")
                else:
                    node = self.require(holds, node, why)
            value = solved.values[symbol]._replace(node=node)
            if self.found.requirements is None:
                value = self.checked(value, POSSIBLE_SLACK)
            slight = formula.outputs[0] in self.slight
            for valid in formula.ranges:
                subject = value if valid.symbol == symbol else values[valid.symbol]
                wider = (r for r in formula.usable if r.quantity == subject.quantity)
                bounds = (next(wider, valid) if slight else valid).bounds
                holds = within(graph, subject, bounds, RANGE_SLACK)
                message = f"{subject.quantity} is outside the range of {formula.id} ({bounds})"
                if formula.table and not formula.table.extrapolate:
                    value = value._replace(node=self.require(holds, value.node, message))
                # A source may call its own formula at fixed standard conditions that lie outside
                # that formula's range. That would flag every result, so it is not flagged.
                elif not (holds == graph.false and formula.source in self._calls):
                    self.flag(holds, message)
            self._flag_lookalike(scope, {**values, symbol: value})
        if self._calls:
            graph.label(value.node, Note(symbol, formula.id))
        else:
            graph.label(
                value.node, Note(value.quantity, formula.id, value.quantity, value.unit.text)
            )
        return value

    def _flag_lookalike(self, scope: Scope, values: Mapping[str, Value]) -> None:
        """Flag a formula that gives another quantity under this name, as over ice for over water.

        No formula has to declare that. It is computed at one point, and compared with the other.
        """
        formula, quantities, graph = scope.formula, self.registry.quantities, self.graph
        usual, slots = formula.solves[0], formula.symbols
        other = quantities[slots[usual].quantity].lookalike
        reads = [key for key, slot in slots.items() if other and slot.quantity == other.input]
        if not (other and reads) or formula.functions or usual in formula.newton:
            return
        point = {key: quantities[slot.quantity].example for key, slot in slots.items()}
        point[reads[0]] = other.at
        fixed = {
            key: Value(graph.const(float(value)), value.unit, slots[key].quantity)
            for key, value in point.items()
            if value and key != usual
        }
        if len(fixed) < len(slots) - 1:
            return
        with self.collecting():
            probe = Scope(self, scope.derivation, formula, usual, fixed, formula.where)
            found = graph.constant(self._solve(probe))
        if found and math.isclose(found, other.value.to(slots[usual].unit), rel_tol=_ALIKE):
            subject = values[reads[0]]
            holds = within(graph, subject, Bounds(other.below), RANGE_SLACK)
            self.flag(
                holds,
                f"{formula.id} {other.mistake} where {subject.quantity} is below {other.below}",
            )

    def _offer_inverse(self, scope: Scope, node: int) -> None:
        """Tell the solver how to undo a function call, where the called formula has its own way.

        In e = e_w(T_d), algebra cannot free T_d from Goff-Gratch. But that formula has Newton steps
        for its temperature, with a good first guess, so a solver for T_d can use those.
        """
        formula = scope.formula
        if not self._calls or len(scope.values) > 1 or formula.newton.keys() != scope.values.keys():
            return
        (argument,) = scope.values

        def invert(value: int) -> int:
            with self.collecting(), self.graph.noting(Note(argument, formula.id)):
                return self._solve(scope.bound(value).without(argument))

        self.graph.inverses[node] = scope.symbol(argument), invert

    def _solve(self, scope: Scope) -> int:
        """The symbol that a scope lacks, in the formula's unit."""
        formula, symbol, usual = scope.formula, scope.solving, scope.formula.solves[0]
        if formula.ode:
            return follow(scope, formula.ode)
        chooses = any(
            piece.when and scope.mentions(piece.when.term, symbol) for piece in formula.pieces
        )
        if symbol != usual and (formula.table or chooses):
            # The unknown decides which cell or piece applies, so they cannot be solved one by one.
            # Compute the usual result from a trial value, and solve for where it is the given one.
            def sides(trial: Scope) -> tuple[int, int]:
                return self._solve(trial.without(usual)), trial.symbol(usual)

            return self._root(scope, sides)
        if formula.table:
            points = [scope.symbol(axis) for axis in formula.table.axes]
            return interpolate(self.graph, symbol, formula.table, points)
        if chooses:
            raise FormulaError(
                f"{formula.file}: {formula.id}: a `when` cannot read the result, {symbol}"
            )
        return self._pieces(scope)

    def _pieces(self, scope: Scope) -> int:
        graph, outer = self.graph, self.branch
        branches, remaining = [], outer
        for piece in scope.formula.pieces:
            self.branch = remaining
            when = scope.node(piece.when.term) if piece.when else graph.true
            self.branch = graph.op("and", remaining, when)
            branches.append((when, self._equation(scope, piece.equation)))
            remaining = graph.op("and", remaining, graph.negate(when))
        self.branch, node = outer, graph.missing
        for when, result in reversed(branches):
            node = graph.op("select", when, result, node)
        return node

    def _equation(self, scope: Scope, equation: Equation) -> int:
        left, right = equation.left, equation.right
        if left == Term("symbol", text=scope.solving) and not scope.mentions(right, scope.solving):
            return scope.node(right)
        return self._root(scope, lambda trial: (trial.node(left), trial.node(right)))

    def _root(self, scope: Scope, sides: Callable[[Scope], tuple[int, int]]) -> int:
        """Solve in closed form if algebra can, else by the formula's Newton steps."""
        graph, slot = self.graph, scope.formula.symbols[scope.solving]
        unknown = graph.unknown()
        with self.collecting() as found:
            left, right = sides(scope.bound(unknown))
        bounds = limits_of(self.registry.quantities[slot.quantity].possible, slot.unit)
        equation = isolate(graph, left, right, unknown, bounds)
        if equation.left == unknown and unknown not in graph.below([equation.right]):
            return self.settle(
                found, equation.right, {unknown: equation.right}, {unknown: equation.right}
            )
        root, last_trial = self._newton(scope, equation, unknown)
        # Check the requirements at the last trial and not at the root. The two agree to within the
        # tolerance, and the equation has already been evaluated at the trial.
        return self.settle(found, root, {unknown: root}, {unknown: last_trial})

    def _newton(self, scope: Scope, equation: Isolated, unknown: int) -> tuple[int, int]:
        graph, formula, symbol = self.graph, scope.formula, scope.solving
        newton, slot = formula.newton.get(symbol), formula.symbols[symbol]
        if newton is None:
            raise FormulaError(
                f"{formula.file}: {formula.id}: {symbol} has no single closed form. "
                f'Give it a first guess, as in newton.{symbol} = {{ guess = "1", steps = 8 }}'
            )
        residual = graph.op("sub", equation.left, equation.right)
        slope = derivative(graph, residual, unknown)
        if newton.divisor:  # solve f/d = 0 in place of f = 0: its step is f/(f' - f*d'/d)
            with self.collecting():
                divisor = scope.bound(unknown).node(newton.divisor)
            growth = graph.op("div", derivative(graph, divisor, unknown), divisor)
            slope = graph.op("sub", slope, graph.op("mul", residual, growth))
        correction = graph.op("div", residual, slope)
        with self.collecting():  # so that the first guess raises no flag
            root = Scope(self, scope.derivation, formula, symbol, scope.values, newton.where).node(
                newton.guess
            )
        start, note = Value(root, slot.unit, slot.quantity), Note(symbol, formula.id)
        steps = Steps(newton.steps, newton.tolerance)
        return iterate(
            self,
            start,
            steps,
            lambda trial, _: graph.substitute([correction], {unknown: trial})[0],
            note,
        )
