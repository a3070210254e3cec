"""Writes CasADi functions as C.

CasADi's own generator writes scalar code. This one can also write the same instructions on
vectors, so that one call evaluates several shooting nodes.
"""

from collections.abc import Collection, Sequence

import casadi as ca

_OPERATORS = {
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_TWICE: "{0} + {0}",
    ca.OP_INV: "1.0 / {0}",
}
_CALLS = {
    ca.OP_SQRT: "sqrt",
    ca.OP_SIN: "sin",
    ca.OP_COS: "cos",
    ca.OP_SIGN: "sign",
    ca.OP_ATAN2: "atan2",
    ca.OP_EXP: "exp",
    ca.OP_FABS: "fabs",
}


def function(name: str, inputs: dict[str, ca.SX], outputs: dict[str, ca.SX]) -> ca.Function:
    """A CasADi function with named arguments, and common subexpressions merged."""
    expressions = list(inputs.values()), list(outputs.values())
    return ca.Function(name, *expressions, list(inputs), list(outputs), {"cse": True})


class Emitter:
    """Collects constants, sparsity patterns and functions into a header and a source file."""

    def __init__(self, **constants: float) -> None:
        self._header = ["#pragma once", '#include "lanes.h"']
        self._header += [f"#define {name} {value}" for name, value in constants.items()]
        self._code = ['#include "generated.h"']

    def add_pattern(self, name: str, sparsity: ca.Sparsity) -> None:
        """Column j has the entries NAME_START[j] to NAME_START[j + 1] - 1, in rows NAME_ROW[…]."""
        self._header.append(f"#define {name}_COUNT {sparsity.nnz()}")
        for part, indices in (("START", sparsity.colind()), ("ROW", sparsity.row())):
            listed = ", ".join(map(str, indices))
            self._header.append(f"static const short {name}_{part}[] = {{{listed}}};")

    def add_function(self, f: ca.Function, by_lane: Collection[str] = ()) -> None:
        """With `by_lane`, those inputs and all outputs are vectors, and the other inputs shared."""
        real = "lanes" if by_lane else "double"
        arguments = [
            f"const {real if name in by_lane else 'double'} *{name}" for name in f.name_in()
        ]
        arguments += [f"{real} *restrict {name}" for name in f.name_out()]
        signature = f"void {f.name()}({', '.join(arguments)})"
        self._header.append(f"{signature};")
        variables = ", ".join(f"w{i}" for i in range(f.sz_w()))
        statements = (_statement(f, k, by_lane) for k in range(f.n_instructions()))
        self._code += [f"{signature} {{", f"{real} {variables};", *statements, "}"]

    def files(self) -> tuple[str, str]:
        return "\n".join(self._header) + "\n", "\n".join(self._code) + "\n"


def _statement(f: ca.Function, k: int, by_lane: Collection[str]) -> str:
    operation = f.instruction_id(k)
    sources: Sequence[int] = f.instruction_input(k)
    target = f.instruction_output(k)
    shared = "splat({})" if by_lane else "{}"
    if operation == ca.OP_OUTPUT:
        return f"{f.name_out(target[0])}[{target[1]}] = w{sources[0]};"
    if operation == ca.OP_CONST:
        value = shared.format(repr(f.instruction_constant(k)))
    elif operation == ca.OP_INPUT:
        name = f.name_in(sources[0])
        value = ("{}" if name in by_lane else shared).format(f"{name}[{sources[1]}]")
    elif operation in _CALLS:
        operands = ", ".join(f"w{i}" for i in sources)
        value = f"{'lanes_' if by_lane else ''}{_CALLS[operation]}({operands})"
    else:
        value = _OPERATORS[operation].format(*(f"w{i}" for i in sources))
    return f"w{target[0]} = {value};"
