"""Operations that take an instruction or two when compiled, and no branch.

The hot loops compare values that no branch predictor can guess, so they must not branch on them.
"""

import numpy as np

from taskschedule.jit import as_int, inline, intrinsic
from taskschedule.model.arrays import Floats

LANES = 8  # A vector operation works on this many floats at once.


@intrinsic
def larger(one: float, other: float) -> float:
    """Return the larger of two numbers, without the built-in `max`'s care for NaN."""
    return one if one > other else other


@intrinsic
def smaller(one: float, other: float) -> float:
    return one if one < other else other


@inline
def pick(condition: bool, if_true: int, if_false: int) -> int:
    """Return `if_true` or `if_false` according to `condition`, without a branch instruction."""
    return if_false ^ ((if_true ^ if_false) & -as_int(condition))


@intrinsic
def first_at_most(values: Floats, first: int, limit: float) -> int:
    """Return the offset of the first of `values[first:first + 8]` that is at most `limit`, or 8."""
    return next((lane for lane in range(LANES) if values[first + lane] <= limit), LANES)


@intrinsic
def set_one_of_eight(values: Floats, first: int, lane: int, value: float) -> float:
    """Set `values[first + lane]`, and return the least of `values[first:first + 8]`."""
    values[first + lane] = value
    return min(values[first : first + LANES])


@intrinsic
def after(index: int) -> int:
    """Return `index + 1`, hidden from the optimiser so that it does not unroll the calling loop.

    A task has few edges, and an unrolled loop over them mispredicts several branches, not one.
    """
    return index + 1


@intrinsic
def lowest_bit(word: np.uint64) -> np.uint64:
    """Return the position of the lowest set bit of `word`, which must not be 0."""
    return np.uint64((int(word) & -int(word)).bit_length() - 1)
