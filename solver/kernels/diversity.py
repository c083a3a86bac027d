"""This module measures how much the members of a population differ from each other."""

from numpy.typing import NDArray

from solver.kernels.compiling import kernel


@kernel
def score_diversity(rows: NDArray, successors: NDArray, diversity: NDArray) -> None:
    """Set each giant tour's diversity to the share of its links that the most similar tour lacks.

    ``successors`` is a working array of N + 1 cells.
    """
    count = len(successors) - 1
    for row in range(len(rows)):
        diversity[row] = 1.0
        successors[rows[row, count - 1]] = 0
        for position in range(count - 1):
            successors[rows[row, position]] = rows[row, position + 1]
        for other in range(row):
            broken = 0
            for position in range(count - 1):
                broken += successors[rows[other, position]] != rows[other, position + 1]
            diversity[row] = min(diversity[row], broken / count)
            diversity[other] = min(diversity[other], broken / count)
