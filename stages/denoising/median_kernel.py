"""A running median by sorting (Suomela, "Median filtering is equivalent to sorting", 2014).

The signal is cut into blocks as long as the window, so a window is the end of one block and the
start of the next. Each block is a linked list in order of size, and each list has a mark that
parts the window's smaller half from the rest. A step moves a mark by one link, at any width.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Floats, kernel

Ranks = NDArray[np.uint32]
Links = tuple[Ranks, Ranks]


@kernel()
def slide_median(blocks: Floats, orders: NDArray[np.intp], result: Floats) -> None:
    """`result[k, i]` is the median of the window that starts at `blocks[k, i]`.

    `orders` sorts each block. Blocks have an odd length, and `result` has one fewer of them.
    """
    width = blocks.shape[1]
    half = width // 2
    new_values, new_ranks, new_links = _sorted_list(blocks[0], orders[0])
    new_mark = np.uint32(half + 1)
    for k in range(len(result)):
        old_values, old_ranks, old_links, old_mark = new_values, new_ranks, new_links, new_mark
        new_values, new_ranks, new_links = _sorted_list(blocks[k + 1], orders[k + 1])
        # Taken out last to first, samples remember where they go when put back first to last.
        for i in range(width - 1, -1, -1):
            _unlink(new_links, new_ranks[i])
        new_mark = np.uint32(width + 1)
        (old_down, old_up), (new_down, new_up) = old_links, new_links
        for i in range(width):
            result[k, i] = min(old_values[old_mark], new_values[new_mark])
            leaving, entering = old_ranks[i], new_ranks[i]
            _unlink(old_links, leaving)
            new_up[new_down[entering]] = new_down[new_up[entering]] = entering
            below_marks = half - (leaving < old_mark)
            if leaving == old_mark:
                old_mark = old_up[leaving]
            if entering < new_mark:
                if new_values[entering] < old_values[old_mark]:
                    below_marks += 1
                else:
                    new_mark = entering
            if below_marks > half:
                if old_values[old_down[old_mark]] > new_values[new_down[new_mark]]:
                    old_mark = old_down[old_mark]
                else:
                    new_mark = new_down[new_mark]
            elif below_marks < half:
                if old_values[old_mark] <= new_values[new_mark]:
                    old_mark = old_up[old_mark]
                else:
                    new_mark = new_up[new_mark]


@kernel(inline="always")
def _sorted_list(block: Floats, order: NDArray[np.intp]) -> tuple[Floats, Ranks, Links]:
    """The values by rank between two infinities, each sample's rank, and links down and up."""
    width = len(block)
    values = np.empty(width + 2, block.dtype)
    values[0], values[width + 1] = -np.inf, np.inf
    table = np.empty((3, width + 2), np.uint32)
    ranks, down, up = table[0], table[1], table[2]
    for rank in range(width):
        sample = np.uint32(order[rank])
        values[rank + 1], ranks[sample] = block[sample], rank + 1
    for rank in range(width + 2):
        down[rank], up[rank] = rank - 1, rank + 1
    return values, ranks, (down, up)


@kernel(inline="always")
def _unlink(links: Links, rank: np.uint32) -> None:
    down, up = links
    below, above = down[rank], up[rank]
    up[below], down[above] = above, below
