"""Operations on lanes that only the tree needs."""

import operator
from typing import Any

from llvmlite import ir

from matchsieve_workers.kernels.lanes import (
    _DOUBLES,
    _INT32,
    LANES,
    _call,
    _define,
    _define_operator,
    _lanes,
    intrinsic,
)


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    name = f"llvm.fabs.v{LANES}f64"
    return _define(_lanes(_lanes), lambda builder, vector: _call(builder, name, _DOUBLES, vector))


@intrinsic
def shifted(typing: Any, before: Any, lanes: Any) -> Any:
    """The last lane of `before`, then all but the last of `lanes`."""
    picks = ir.Constant(ir.VectorType(_INT32, LANES), list(range(LANES - 1, 2 * LANES - 1)))
    return _define(_lanes(_lanes, _lanes), lambda builder, *both: builder.shuffle_vector(*both, picks))


_define_operator(operator.truediv, "fdiv")
