"""The terms in a solver: their numbers, and their rows along the plan, which both solvers read.

CasADi evaluates the expressions itself. So a term may use any operation and needs no compiler,
and one that is off is never evaluated. terms/linearisation.py says what a row is.
"""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.solver.problem import Problem
from mrav_nmpc_ros.terms.linearisation import linearise
from mrav_nmpc_ros.terms.term import Limit, Term

_LARGEST = 1e9  # in a row. Its square would swamp all the rest of the problem in rounding.
# A limit is reported when the vehicle passes it by this, in its own unit; or the plan, which may
# overshoot for a cycle.
_PASSED, _PASSED_AHEAD = 0.03, 0.3


class LiveTerm:
    """One term's numbers, and whether it is used."""

    def __init__(self, term: Term, problem: Problem, nodes: int) -> None:
        #: `fault` says why it was dropped, if it was.
        self.term, self.is_wanted, self.fault = term, True, ""
        #: One row for each node.
        self.parameters = np.zeros((nodes, term.parameters.shape[-1]))
        p, (x, *shared) = ca.SX.sym("p", self.parameters.shape[1]), problem.inputs_of_node
        values = term.values(problem.node, p)
        #: The entry of the expression that each row is of.
        self._size, self._entries = values.numel(), list(range(values.numel()))
        if isinstance(term, Limit):
            values, self._entries = term.excesses(values)
        inputs = [x, p, problem.node.time, *shared]
        traced = ca.Function("term", inputs, [values], {"allow_free": True})
        if traced.has_free():
            raise term.error(
                f"it has symbols of its own, {traced.get_free()}; make them parameters"
            )
        self._function, self.rows = linearise(
            traced.serialize(), isinstance(term, Limit), nodes, problem.attitude.size
        )
        #: The first line of each row, and then the number of lines.
        self.starts = np.cumsum([0, *(1 + len(row.columns) for row in self.rows)])
        self._roots = np.zeros(len(self._entries))  # of the weights
        self.set(term.parameters, term.weight)

    @property
    def is_on(self) -> bool:
        return self.is_wanted and self._has_weight and not self.fault

    def want(self, is_wanted: bool) -> None:
        self.is_wanted = is_wanted

    def set(self, parameters: ArrayLike | None = None, weight: ArrayLike | None = None) -> None:
        """If either is refused, neither changes. A term that was dropped is tried again."""
        term, (nodes, count), roots = self.term, self.parameters.shape, self._roots
        if weight is not None:
            roots = np.sqrt(term.weights(weight, self._size))[self._entries]
        if parameters is not None:
            given = np.atleast_1d(term.numbers("parameters", parameters))
            if given.shape not in ((count,), (1, count), (nodes, count), (nodes * count,)):
                raise term.error(
                    f"its parameters have the shape {given.shape}; give a row of {count}, or such "
                    f"a row for each of the {nodes} nodes"
                )
            self.parameters[:] = given.reshape(-1, count) if count else 0.0
        self._roots[:], self._has_weight = roots, bool(roots.any())
        self.fault = (
            "" if np.isfinite(self.parameters).all() else "its parameters are NaN or infinite"
        )

    def bind(self, lines: Array, states: Array, *others: Array) -> None:
        """From now on, `evaluate` fills `lines`. CasADi holds only the arrays' addresses."""
        self._lines, (self._buffer, self.evaluate) = lines, self._function.buffer()
        for index, array in enumerate([states, self.parameters, *others, self._roots]):
            self._buffer.set_arg(index, array.data)
        self._buffer.set_res(0, lines.data)

    def excess(self, looks_ahead: bool) -> float:
        """How far the vehicle or its plan is beyond this limit, if that is far enough to tell."""
        if not (self.is_on and isinstance(self.term, Limit)):
            return 0.0
        excesses = self._lines[self.starts[: len(self._roots)]] / self._roots.clip(1e-9)[:, None]
        now, ahead = float(excesses[:, 0].max()), float(excesses.max())
        return now if now > _PASSED else ahead * (looks_ahead and ahead > _PASSED_AHEAD)

    def screen(self, is_plan_finite: bool) -> None:
        """Takes what is not finite out of the rows. A slope alone may be so, as a norm's is at
        zero. If a value is, the term is dropped, unless the plan is to blame."""
        is_bad = ~(np.abs(self._lines) < _LARGEST)
        self._lines[is_bad] = 0.0
        if is_bad[self.starts[:-1]].any() and is_plan_finite:
            self.fault = "it gave NaN or a huge value"


class TermRows:
    def __init__(
        self, problem: Problem, terms: Sequence[Term], states: Array, *shared: Array
    ) -> None:
        """`states` are the plan's, and `shared` are the conditions and the constants."""
        self.terms = [LiveTerm(term, problem, len(states)) for term in terms]
        self._states, self._on = states, list[LiveTerm]()
        #: Of each node: its time from the first, and what its cost is multiplied by.
        self.times_s, self.shares = np.zeros(len(states)), np.ones(len(states))
        #: For each line, the entry of the state that it is a slope by; or -1, for values.
        self.columns = np.array(
            [j for live in self.terms for row in live.rows for j in (-1, *row.columns)], np.intc
        )
        self.lines = np.zeros((len(self.columns), len(states)))
        rows, first = list[tuple[bool, LiveTerm, int, int]](), 0
        for live in self.terms:
            starts = first + live.starts
            live.bind(self.lines[first : starts[-1]], states, self.times_s, self.shares, *shared)
            for row, start, end in zip(live.rows, starts, starts[1:], strict=False):
                rows.append((row.is_limit, live, start, end))
            first = starts[-1]
        rows.sort(key=lambda row: not row[0])
        #: For each row: its first line, the line after its last, and whether it is on.
        self.rows = np.array([(*row[2:], 0) for row in rows], np.intc).reshape(-1, 3)
        #: How many of the rows are limits'. They come first.
        self.limits = sum(row[0] for row in rows)
        self._owners, self._flat = [row[1] for row in rows], self.lines.ravel()

    @property
    def is_any_on(self) -> bool:
        return bool(self._on)

    def is_pressed(self) -> bool:
        """Whether the plan was up against a limit, when it was last linearised."""
        return bool(self._on) and self.lines[self._limit_lines, 1:].max(initial=0) > 0

    def linearise(self) -> None:
        on = [live for live in self.terms if live.is_wanted and live.is_on]  # the first is quicker
        for live in on:
            live.evaluate()
        if on and not np.vdot(self._flat, self._flat) < _LARGEST**2:
            for live in on:
                live.screen(bool(np.abs(self._states).max() < _LARGEST**0.5))
            on = [live for live in on if live.is_on]
        if on != self._on:
            self._on, self.rows[:, 2] = on, [owner in on for owner in self._owners]
            self._limit_lines = self.rows[: self.limits, 0][self.rows[: self.limits, 2] > 0]
