import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.metrics import davies_bouldin_score
from sklearn.mixture import GaussianMixture

from cloudsieve.algorithms.detectors.chris import mixture
from cloudsieve.algorithms.detectors.chris.evidence import brightness_and_whiteness
from cloudsieve.algorithms.detectors.chris.unmixing import target_endmembers, unmix


def blobs(random, count=4, spread=1.0):
    shapes = [np.eye(5) + 0.3 * random.normal(size=(5, 5)) for _ in range(count)]
    return np.hstack([spread * s @ random.normal(size=(5, 300)) + 3 * random.normal(size=(5, 1)) for s in shapes])


@pytest.mark.filterwarnings("ignore:.*converge")
def test_em_agrees_with_scikit_learn_from_the_same_start(random):
    points = blobs(random, spread=2)
    labels = mixture.k_means(points, 4, random)
    start, ours = (mixture.fit_mixture(points, labels, steps) for steps in (0, 15))
    peer = GaussianMixture(
        4,
        weights_init=start.weights,
        means_init=start.means,
        precisions_init=np.linalg.inv(start.covariances),
        reg_covar=mixture.VARIANCE_FLOOR,
        max_iter=15,
        tol=0,
    ).fit(points.T)
    assert not np.allclose(start.means, ours.means, atol=0.01)
    for found, expected in zip(ours, (peer.weights_, peer.means_, peer.covariances_)):
        assert np.allclose(found, expected, atol=1e-7)
    shares = mixture.posteriors(ours.log_densities(mixture.quadratic_terms(points)))
    assert np.allclose(shares.T, peer.predict_proba(points.T), atol=1e-7)
    assert mixture.description_length(ours, points) == pytest.approx(peer.bic(points.T) / 2)
    assert mixture.davies_bouldin(ours, points) == pytest.approx(davies_bouldin_score(points.T, peer.predict(points.T)))


@pytest.mark.parametrize("criterion", [mixture.description_length, mixture.davies_bouldin])
def test_criteria_find_the_planted_number_of_clusters(random, criterion):
    points = blobs(random, spread=0.2)
    fits = {count: mixture.fit_mixture(points, mixture.k_means(points, count, random), 10) for count in range(2, 8)}
    assert min(fits, key=lambda count: criterion(fits[count], points)) == 4


@pytest.mark.parametrize("count", [2, 3, 5, 8])
def test_unmixing_agrees_with_scipy(random, count):
    endmembers = random.random((13, count))
    spectra = endmembers @ random.normal(1 / count, 0.4, (count, 30)) + random.normal(0, 0.05, (13, 30))
    for found, spectrum in zip(unmix(endmembers, spectra).T, spectra.T):
        solved = minimize(
            lambda shares, wanted: np.square(endmembers @ shares - wanted).sum(),
            np.full(count, 1 / count),
            args=(spectrum,),
            method="SLSQP",
            bounds=[(0, 1)] * count,
            constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
            tol=1e-13,
        )
        assert np.allclose(found, solved.x, atol=1e-4)


def test_atgp_finds_the_pure_spectra_and_no_more(random):
    pure = random.random((13, 4))
    candidates = np.hstack([pure @ random.dirichlet(np.ones(4), 200).T, pure[:, 1:]])
    found = target_endmembers(pure[:, 0], candidates, 8)
    assert sorted(found[0]) == sorted(pure[0])


def test_brightness_weighs_bands_by_their_spacing():
    brightness, whiteness = brightness_and_whiteness(
        np.array([[0.4, 0], [0.4, 0], [0.4, 1]]), np.array([400, 410, 500])
    )
    assert np.allclose(brightness, [0.4, 0.45]) and np.allclose(whiteness, [0, 2 * 0.45 * 0.55])
