"""Take nearly parallel columns apart, without changing the model that they span.

Powers of a year or a latitude are too alike for ``X'X`` to tell apart, so rank must be judged on
centred columns.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from sbtgeo.models.families import Vector

_PARALLEL, _ROUNDING = 0.01, 1e-13  # of a column's size, what the earlier ones leave of it


def centring(matrix: sparse.csr_array) -> sparse.csr_array:
    """``T``, unit upper triangular, such that ``matrix @ T`` has no nearly parallel columns.

    Among columns that fill the same rows, each is made orthogonal to those before it, and to a
    constant if the factors before them can make one there.
    """
    columns, count = matrix.tocsc(), matrix.shape[1]
    groups: dict[bytes, list[int]] = {}
    for column, (start, end) in enumerate(pairwise(columns.indptr)):
        if end > start:
            groups.setdefault(columns.indices[start:end].tobytes(), []).append(column)
    changes = np.zeros((count, count))
    for group in (group for group in groups.values() if len(group) > 1):
        rows = columns[:, group[:1]].indices
        values = [columns.data[columns.indptr[at] : columns.indptr[at + 1]] for at in group]
        earlier, recipes = [], []  # orthogonal unit columns, and how the design's make each
        is_off_centre = 0 < values[0].std() < abs(values[0].mean()) / 10
        if is_off_centre and (constant := _constant_on(rows, columns, group[0])) is not None:
            earlier.append(np.full(len(rows), len(rows) ** -0.5))
            recipes.append(constant * len(rows) ** -0.5)
        for column, own in zip(group, values, strict=True):
            left, recipe = own, np.eye(1, count, column)[0]
            for unit, its_recipe in 2 * list(zip(earlier, recipes, strict=True)):  # for rounding
                slope = left @ unit
                left, recipe = left - slope * unit, recipe - slope * its_recipe
            size = np.linalg.norm(left)
            if size > _ROUNDING * np.linalg.norm(own):  # or else it is aliased
                earlier.append(left / size)
                recipes.append(recipe / size)
                if size < _PARALLEL * np.linalg.norm(own):
                    changes[:column, column] = recipe[:column]
    return sparse.csr_array(np.eye(count) + changes)


def _constant_on(rows: NDArray[np.int32], columns: sparse.csc_array, before: int) -> Vector | None:
    """The sum of earlier dummy columns that is 1 in these rows and 0 elsewhere, if there is one."""
    dummies = [at for at in range(before) if (columns[:, [at]].data == 1).all()]
    if not dummies:
        return None
    wanted, block = np.isin(np.arange(columns.shape[0]), rows), columns[:, dummies]
    recipe = np.zeros(columns.shape[1])
    recipe[dummies] = linalg.lstsq((block.T @ block).toarray(), block.T @ wanted)[0].round(12)
    return recipe if np.allclose(columns @ recipe, wanted) else None
