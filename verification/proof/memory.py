"""FLINT aborts the interpreter when it cannot allocate, so a proof first asks for its memory."""

import numpy as np
from flint import ctx

# What a proof holds at once, in balls. These lie a little above the measured peaks.
MATRICES = 24  # of d × d
CHUNK_COPIES = 8  # of one chunk of the samples
BALLS_FOR_A_ROW = 3  # such as its score


def require_memory(balls: int) -> None:
    """Raise `MemoryError` unless this many balls fit in memory at the working precision."""
    size = balls * (128 + ctx.prec // 4)
    try:
        np.empty(size, np.uint8)  # never written, so it takes addresses but no time
    except MemoryError:
        raise MemoryError(f"this proof needs about {size / 1e9:.2g} GB more of memory") from None
