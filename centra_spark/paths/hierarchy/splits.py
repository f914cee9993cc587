"""What an arc of the hierarchy stands for: a list of splits, all of the same length.

A split is a middle node between two arcs; the original edge may end the list. An arc is named by a
reference to its first split: twice its row, plus 1 if it is walked backwards. `reference ^ 1` turns
any arc round, EDGE and END included.
"""

from typing import Any, NamedTuple

import numpy as np

from centra_spark.kernels.jit import step

EDGE, END = -2, -4  # as references: the original edge, and the end of a list
EARLIER, LATER, MIDDLE, NEXT = 0, 1, 2, 3


class Splits(NamedTuple):
    rows: np.ndarray  # int32, with the four columns above
    chances: np.ndarray  # this split's share of the paths of itself and the rest of its list


@step
def halves(splits: Splits, reference: Any) -> tuple[Any, Any, Any]:
    """The earlier arc, the middle node and the later arc, in the direction of the reference."""
    row, turned = splits.rows[reference >> 1], reference & 1
    return row[EARLIER + turned] ^ turned, np.int64(row[MIDDLE]), row[LATER - turned] ^ turned


@step
def following(splits: Splits, reference: Any) -> Any:
    """The reference to the arc's next split, which is below EDGE if there is none."""
    return splits.rows[reference >> 1, NEXT] ^ (reference & 1)
