"""The Gaussian processes, against functions whose values and slopes are known."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from support import for_seeds

from genocop._models import regression
from genocop._models.classifier import Classifier
from genocop._models.kriging import Kriging
from genocop._models.outliers import outliers
from genocop._models.regression import OBJECTIVE, Memory
from genocop._models.warps import Warp


def fit(points, values):
    memory = Memory()
    for _ in range(3):
        model = Kriging(points, values[:, None], [OBJECTIVE], memory)
    return model


@for_seeds(5)
def test_a_quadratic_is_fitted_exactly(seed):
    rng = np.random.default_rng(seed)
    matrix, points, new = rng.normal(size=(3, 3)), rng.uniform(-1, 1, (25, 3)), rng.uniform(-1, 1, 3)
    model = fit(points, np.einsum("ij,jk,ik->i", points, matrix, points))
    assert model.values(new) == pytest.approx([new @ matrix @ new], abs=1e-4)
    assert model.slopes(new)[0] == pytest.approx((matrix + matrix.T) @ new, abs=1e-3)


@for_seeds(5)
def test_slopes_and_predictions_belong_to_the_same_function(seed):
    rng = np.random.default_rng(seed)
    points, new = rng.uniform(-1, 1, (30, 2)), rng.uniform(-1, 1, 2)
    model = fit(points, np.sin(4 * points[:, 0]) + np.abs(points[:, 1]))
    assert model.slopes(new)[0] == pytest.approx(approx_fprime(new, model.values, 1e-6).ravel(), abs=2e-3)
    assert model.predict(new[None])[0][0] == pytest.approx(model.values(new), abs=1e-7)


@for_seeds(5)
def test_noise_is_measured_and_averaged_away(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (150, 2))
    truth = (points**2).sum(axis=1)
    model = fit(points, truth + 0.1 * rng.normal(size=150))
    assert model.noise[0] == pytest.approx(0.1, rel=0.3)
    assert np.std(model.smoothed()[:, 0] - truth) < 0.05


def test_many_outputs_share_a_few_factorizations_and_are_still_fitted(monkeypatch):
    rng, factorized, count = np.random.default_rng(0), regression.factorized, []
    matrices, points = rng.normal(size=(100, 3, 3)), rng.uniform(-1, 1, (31, 3))
    values, memory = np.einsum("ij,ljk,ik->il", points, matrices, points), Memory()
    monkeypatch.setattr(regression, "factorized", lambda matrix: count.append(1) or factorized(matrix))
    for _ in range(5):
        count.clear()
        model = Kriging(points[:30], values[:30], list(range(100)), memory)
    assert len(count) < 40
    means, errors = model.predict(points[30:])
    assert means[0] == pytest.approx(values[30], abs=1e-2)
    assert model.values(points[30]) == pytest.approx(means[0], abs=1e-6)
    assert errors.max() < 0.1


@for_seeds(5)
def test_a_classifier_finds_a_sharp_edge_among_points_at_all_distances_from_it(seed):
    rng, normal = np.random.default_rng(seed), np.array([0.6, 0.8])
    points, new = (rng.normal(size=(count, 2)) * np.geomspace(1e-3, 1, count)[:, None] for count in (80, 200))
    model = Classifier(points, np.sign(points @ normal)[:, None], [0], Memory())
    assert (np.sign(model.predict(points)[0][:, 0]) == np.sign(points @ normal)).all()
    assert np.mean(np.sign(model.predict(new)[0][:, 0]) == np.sign(new @ normal)) > 0.85


@for_seeds(5)
def test_a_classifier_does_not_draw_an_edge_around_each_random_failure(seed):
    rng, memory = np.random.default_rng(seed), Memory()
    points = rng.normal(size=(120, 2)) * np.geomspace(1e-4, 1, 120)[:, None]
    Classifier(points, np.where(rng.random((120, 1)) < 0.25, 1.0, -1.0), [0], memory)
    assert memory.forms[0] == "scattered"


def test_a_warp_keeps_zero_and_the_order_and_can_be_undone():
    warp, values = Warp(knee=0.5, pivot=2.0), np.array([-1e6, -1.0, 0.0, 1e-6, 3.0, 1e9])
    assert warp(values)[2:4] == pytest.approx(values[2:4], rel=1e-5, abs=1e-15)
    assert (np.diff(warp(values)) > 0).all()
    assert warp.undo(warp(values)) == pytest.approx(values)


def test_a_code_for_failure_is_an_outlier_and_a_steep_wall_is_not():
    distances = np.append(np.linspace(0.01, 0.02, 10), [0.9, 1.0])
    changes = distances[:, None] ** 4
    assert not outliers(distances, changes).any()
    changes[[3, 11]] = 1e10
    assert np.flatnonzero(outliers(distances, changes)).tolist() == [3, 11]
