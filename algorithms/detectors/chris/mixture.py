"""A Gaussian mixture with full covariances: k-means, then expectation-maximisation (sections 2.3.3 to 2.3.6).

Points are (feature, point). A log-density is linear in the products of a point's features, so both steps are one
matrix product.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.progress import SILENT, Progress

# Added to each variance, so that saturated or constant pixels cannot make a cluster of no width.
VARIANCE_FLOOR = 1e-4
_MAX_K_MEANS_STEPS = 25


class Mixture(NamedTuple):
    """`weights` (cluster), `means` (cluster, feature) and `covariances` (cluster, feature, feature)."""

    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray

    def only(self, clusters: np.ndarray) -> Mixture:
        """Return the mixture of the clusters with these indices, in that order."""
        return Mixture(self.weights[clusters], self.means[clusters], self.covariances[clusters])

    def log_densities(self, terms: np.ndarray) -> np.ndarray:
        """Return (cluster, point): the logarithm of each weighted density at the points behind `terms`."""
        return self.coefficients() @ terms

    def coefficients(self) -> np.ndarray:
        """Return (cluster, term): the weight of each of `quadratic_terms` in the logarithm of a weighted density."""
        dimensions = self.means.shape[1]
        precisions = np.linalg.inv(self.covariances)
        linear = np.einsum("kij,kj->ki", precisions, self.means)
        spread = np.linalg.slogdet(self.covariances)[1] + dimensions * math.log(2 * math.pi)
        constant = np.log(self.weights) - (spread + (linear * self.means).sum(axis=1)) / 2
        rows, columns = np.triu_indices(dimensions)
        quadratic = -precisions[:, rows, columns] * np.where(rows == columns, 0.5, 1)
        return np.column_stack([constant, linear, quadratic])


def quadratic_terms(points: np.ndarray) -> np.ndarray:
    """Return (term, point) for `points` (feature, point): 1, the features, and their products in pairs."""
    count = len(points)
    terms = np.empty((1 + count + count * (count + 1) // 2, points.shape[1]), points.dtype)
    terms[0] = 1
    terms[1 : 1 + count] = points
    first = 1 + count
    for feature in range(count):
        np.multiply(points[feature], points[feature:], out=terms[first : first + count - feature])
        first += count - feature
    return terms


def posteriors(log_densities: np.ndarray) -> np.ndarray:
    """Return (cluster, point): the probability of each cluster, which sums to 1 at each point."""
    shares = log_densities - log_densities.max(axis=0)
    # Tinier numbers are slow. NumPy compares with a row of limits several times as fast as with one.
    np.maximum(shares, np.full(shares.shape[-1], -60, shares.dtype), out=shares)
    np.exp(shares, out=shares)
    shares /= shares.sum(axis=0)
    return shares


def k_means(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return the cluster index of each of the `points` (feature, point), by k-means from a k-means++ start.

    There are fewer than `count` clusters if the points are too alike.
    """
    centres = [points[:, rng.integers(points.shape[1])]]
    distances = np.square(points - centres[0][:, None]).sum(axis=0)
    while len(centres) < count and distances.max() > VARIANCE_FLOOR:
        centres.append(points[:, rng.choice(len(distances), p=distances / distances.sum())])
        distances = np.minimum(distances, np.square(points - centres[-1][:, None]).sum(axis=0))
    means = np.array(centres)
    labels = np.full(points.shape[1], -1)
    for _ in range(_MAX_K_MEANS_STEPS):
        nearest = (points.T @ means.T - np.square(means).sum(axis=1) / 2).argmax(axis=1)
        if (nearest == labels).all():
            break
        labels = nearest
        sizes = np.bincount(nearest)
        means = (
            np.column_stack([np.bincount(labels, feature) for feature in points])[sizes > 0] / sizes[sizes > 0, None]
        )
    return np.unique(labels, return_inverse=True)[1]


def fit_mixture(points: np.ndarray, labels: np.ndarray, iterations: int, progress: Progress = SILENT) -> Mixture:
    """Return the mixture of `points` (feature, point) after `iterations` steps of eq. 2.11, starting from `labels`."""
    terms = quadratic_terms(points)
    mixture = _maximise(terms, np.eye(labels.max() + 1)[:, labels], len(points))
    for step in range(iterations):
        progress.report(step / iterations)
        mixture = _maximise(terms, posteriors(mixture.log_densities(terms)), len(points))
    return mixture


def description_length(mixture: Mixture, points: np.ndarray) -> float:
    """Return Rissanen's criterion: minus the log-likelihood, plus half the logarithm of n for each parameter."""
    terms = quadratic_terms(points)
    densities = mixture.log_densities(terms)
    likelihood = (densities.max(axis=0) - np.log(posteriors(densities).max(axis=0))).sum()
    return float((len(mixture.weights) * len(terms) - 1) / 2 * math.log(points.shape[1]) - likelihood)


def davies_bouldin(mixture: Mixture, points: np.ndarray) -> float:
    """Return the mean over clusters of the worst ratio of two clusters' spreads to their distance."""
    labels = mixture.log_densities(quadratic_terms(points)).argmax(axis=0)
    groups = [points[:, labels == cluster] for cluster in np.unique(labels)]
    if len(groups) < 2:
        return math.inf
    centres = np.array([group.mean(axis=1) for group in groups])
    spreads = np.array([np.linalg.norm(group.T - centre, axis=1).mean() for group, centre in zip(groups, centres)])
    apart = np.linalg.norm(centres[:, None] - centres, axis=2)
    return float(((spreads[:, None] + spreads) / np.where(apart > 0, apart, np.inf)).max(axis=1).mean())


def _maximise(terms: np.ndarray, shares: np.ndarray, dimensions: int) -> Mixture:
    """The M step of eq. 2.11: return the mixture that fits the memberships `shares` (cluster, point)."""
    sums = shares @ terms.T
    sizes = sums[:, 0] + 1e-12
    means = sums[:, 1 : 1 + dimensions] / sizes[:, None]
    rows, columns = np.triu_indices(dimensions)
    moments = np.empty((len(sizes), dimensions, dimensions))
    moments[:, rows, columns] = moments[:, columns, rows] = sums[:, 1 + dimensions :] / sizes[:, None]
    covariances = moments - means[:, :, None] * means[:, None, :] + VARIANCE_FLOOR * np.eye(dimensions)
    return Mixture(sizes / sizes.sum(), means, covariances)
