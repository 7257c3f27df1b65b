"""Extreme values overflow in a search's arithmetic. That must not reach LAPACK or HiGHS."""

import numpy as np
import pytest
import scipy.linalg
from scipy.linalg import lapack
from scipy.optimize import NonlinearConstraint

import genocop


@pytest.fixture(autouse=True)
def checked(monkeypatch):
    def check(function):
        def call(*arrays, **options):
            assert all(np.isfinite(array).all() for array in arrays if isinstance(array, np.ndarray))
            return function(*arrays, **options)

        return call

    routines = {np.linalg: "lstsq svd eigh cholesky", scipy.linalg: "svd", lapack: "dposv dpotrf dpotrs"}
    for module, names in routines.items():
        for name in names.split():
            monkeypatch.setattr(module, name, check(getattr(module, name)))


@pytest.mark.parametrize("size", [1e-310, 1.7e308])
@pytest.mark.parametrize(
    ("integrality", "maxfev"), [(False, 15), (False, 700), ([True, False, False], 700), (True, 700)]
)
def test_extreme_values(size, integrality, maxfev):
    def fun(x):
        return size * np.tanh((x - 0.8) @ (x - 0.8) - 2)

    limit = NonlinearConstraint(lambda x: size * np.tanh(x @ x - 9), -np.inf, 0)
    res = genocop.minimize(
        fun, limit, bounds=[(0, 3)] * 3, integrality=integrality, maxfev=maxfev, maxiter=8, rng=0
    )
    assert res.success
    assert res.fun == fun(res.x)
