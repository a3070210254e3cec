"""A term, linearised at each node of a plan.

At a node, a row is r = value + slope·dx, where dx is the step in the state. A cost's row adds r²
to the objective, and a limit's adds max(r, 0)². The weights are already in the rows.
"""

from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np

# How fast a broken limit is to be regained. The first is for the position. The others are per
# second: for the velocity, for the entries of the attitude, and for the rest of the state.
_REGAIN_M_S2, _REGAIN_RATES = 2.0, (3.0, 1.0, 10.0)


class Row(NamedTuple):
    is_limit: bool
    #: The entries of the state that it has a slope by.
    columns: list[int]


@lru_cache(maxsize=64)  # it takes longer than all the rest of a controller's set-up
def linearise(
    serialised: str, is_limit: bool, nodes: int, attitude_size: int
) -> tuple[ca.Function, list[Row]]:
    """For a function of a node's state, parameters and time, the conditions and the constants.

    The result takes the first three for all the nodes, each node's share of the cost, the other
    two, and the roots of the weights. It gives lines with one entry for each node: for each row,
    a line of values and then one for each slope.
    """
    term = ca.Function.deserialize(serialised)
    x, p, time, *shared = term.sx_in()
    share, roots = ca.SX.sym("share"), ca.SX.sym("roots", term.numel_out(0))
    values = roots * term(x, p, time, *shared)
    inputs = [x, p, time, share, *shared, roots]
    given = [*(ca.SX.sym("each", one.numel(), nodes) for one in inputs[:4]), *inputs[4:]]
    arguments = list(given)
    if is_limit:
        # To be back within a broken limit by the next node would take a lunge. So the excess at
        # the first node is allowed, less what a moderate change of the state takes off it.
        first = ca.horzcat(values, ca.fabs(ca.jacobian(values, x)))
        arguments += ca.substitute([first], inputs[:4], [each[:, 0] for each in given[:4]])
        inputs.append(first := ca.SX.sym("first", first.sparsity()))
        rates = np.repeat(_REGAIN_RATES, [3, attitude_size, x.numel() - 6 - attitude_size])
        change = ca.vertcat(ca.repmat(_REGAIN_M_S2 * time**2 / 2, 3), ca.DM(rates) * time)
        relaxed = values - (time > 0) * ca.fmax(first[:, 0] - first[:, 1:] @ change, 0)
        damping = _damping(values, relaxed, x)
        table = ca.blockcat(relaxed, ca.jacobian(values, x), ca.SX(damping.size1(), 1), damping)
    else:
        table = ca.sqrt(share) * ca.horzcat(values, ca.jacobian(values, x))
    table = ca.horzcat(ca.densify(table[:, 0]), table[:, 1:])
    rows = [
        Row(is_limit and r < values.numel(), table[r, 1:].sparsity().get_col())
        for r in range(table.size1())
    ]
    at_node = ca.Function("node", inputs, [ca.vertcat(*table.T.nonzeros())], {"cse": True})
    return ca.Function("term", given, [at_node.map(nodes)(*arguments).T]), rows


def _damping(values: ca.SX, excesses: ca.SX, x: ca.SX) -> ca.SX:
    """Gauss-Newton leaves out a limit's curvature, so a plan that presses on a round limit would
    zigzag along it. These slopes put back twice its diagonal, which is enough for a sphere."""
    pressures = ca.SX.sym("pressures", values.numel())
    curvatures = ca.diag(ca.hessian(ca.dot(pressures, values), x)[0])
    curvatures = ca.substitute(curvatures, pressures, ca.fmax(excesses, 0))
    return ca.diag(ca.sqrt(2 * ca.fmax(curvatures, 0)))[curvatures.row(), :]
