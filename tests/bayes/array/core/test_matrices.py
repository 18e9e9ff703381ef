"""The steps are run as plain Python here, which spares their compilation."""

import numpy as np
import pytest

from sanova.bayes.array.core import matrices


@pytest.fixture(autouse=True)
def _uncompiled(monkeypatch):
    monkeypatch.setattr(matrices, "keep_small", lambda: None)


def covariances():
    rng = np.random.default_rng(0)
    for size in (1, 2, 3, 8):
        rotation = np.linalg.qr(rng.normal(size=(size, size)))[0]
        yield rotation * np.geomspace(1e-5, 1e3, size) @ rotation.T
    yield from (np.eye(4), np.diag([3.0, 1.0, 2.0]), np.eye(5) + 1)


@pytest.mark.parametrize("matrix", list(covariances()))
def test_decompositions_in_the_corner_of_a_square_agree_with_lapack(matrix):
    size = len(matrix)
    corner, (values, band), (vectors, inverse) = (
        np.s_[:size, :size],
        np.zeros((2, 9)),
        np.full((2, 9, 9), np.nan),
    )
    square = np.pad(matrix, (0, 9 - size), constant_values=np.nan)
    matrices.eigen(square.copy(), size, values, vectors, band)
    np.testing.assert_allclose(np.sort(values[:size]), np.linalg.eigvalsh(matrix), rtol=1e-6)
    np.testing.assert_allclose(vectors[corner].T * values[:size] @ vectors[corner], matrix, atol=1e-11)
    np.testing.assert_allclose(vectors[corner] @ vectors[corner].T, np.eye(size), atol=1e-13)
    matrices.cholesky(square, size)
    np.testing.assert_allclose(square[corner], np.linalg.cholesky(matrix), atol=1e-9)
    matrices.invert_lower(square, size, inverse)
    np.testing.assert_allclose(inverse[corner] @ square[corner], np.eye(size), atol=1e-9)
