"""Products with the latent design, against dense algebra."""

import numpy as np
import pytest
from scipy import linalg, sparse

from sbtgeo.models.formula.smooths.tensors import Columns, TensorStrip, row_kronecker
from sbtgeo.models.formula.strips import Strip, strips_of
from sbtgeo.models.laplace import products
from sbtgeo.models.laplace.block_cholesky import Arrow, Shape

ROWS = 300


def random_strip(rng, columns):
    columns = np.array(columns)
    shares = np.arange(1.0, len(columns) + 1) ** 2  # so that patches are large and small
    patch = rng.choice(len(columns), ROWS, p=shares / shares.sum())
    return Strip(patch, columns, rng.normal(size=(ROWS, columns.shape[1])))


def margin(rng, columns, transform):
    point = rng.integers(ROWS, size=ROWS)
    return Columns(TensorStrip.of(random_strip(rng, columns), point), transform)


def random_matrix(rng, shares):
    size = (ROWS, len(shares))
    return rng.normal(size=size) * (rng.random(size) < shares)


@pytest.mark.parametrize("shares", [[], [1, 1], [0.1, 0.2], [0.1, 1, 0, 0.8, 0.2, 0.1]])
def test_strips_add_up_to_their_matrix(shares):
    dense = random_matrix(np.random.default_rng(0), shares)
    strips = strips_of(sparse.csr_array(dense))
    assert np.array_equal(sum(strip.matrix(len(shares)).toarray() for strip in strips), dense)


@pytest.mark.parametrize(("most_rows", "large_patch"), [(1000, 1000), (70, 40), (1, 1)])
def test_products_in_any_batches(monkeypatch, most_rows, large_patch):
    monkeypatch.setattr(products, "_MOST_ROWS", most_rows)
    monkeypatch.setattr(products, "_LARGE_PATCH", large_patch)
    rng = np.random.default_rng(0)
    shape = Shape(years=2, block=4, border=15)
    fixed = random_matrix(rng, [1, 0.1, 0.2, 0.9, 0.1])
    yearly = random_strip(rng, [[0, 1], [1, 2], [4, 5], [5, 6]])
    intercept = Strip(yearly.patch // 2, np.array([[3], [7]]), np.ones((ROWS, 1)))
    fields = [yearly, intercept, random_strip(rng, [[13], [14], [15], [16]])]
    along = margin(rng, np.arange(3)[:, None] + np.arange(2), rng.normal(size=(4, 2)))
    across = margin(rng, [[0, 1], [1, 2]], rng.normal(size=(3, 2)))
    smooths = [row_kronecker(along, across), margin(rng, [[0, 1]], np.eye(2))]
    design = products.LatentDesign(shape, sparse.csr_array(fixed), fields, smooths)

    z = sum(strip.matrix(shape.size).toarray() for strip in fields)
    z[:, 8:13] = fixed
    left, right, last = (
        s.matrix(len(change)) @ change for s, change in (along, across, smooths[1])
    )
    z[:, 17:] = np.hstack([left[:, :1] * right, left[:, 1:] * right, last])
    latent, weights = rng.normal(size=shape.size), rng.random(ROWS)
    assert design.times(latent) == pytest.approx(z @ latent)
    assert design.transposed_times(weights) == pytest.approx(weights @ z)

    gram, expected = design.gram(weights), (z.T * weights) @ z
    assert linalg.block_diag(*gram.diagonal) == pytest.approx(expected[:8, :8])
    assert gram.border == pytest.approx(expected[:, 8:])

    covariance = Arrow(shape)
    covariance.flat[:] = gram.flat
    assert design.variances(covariance) == pytest.approx(np.diag(z @ expected @ z.T))
