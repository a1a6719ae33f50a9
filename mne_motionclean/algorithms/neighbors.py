"""Predicting a moved EEG channel from those that lie still."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mne_motionclean._types import Floats, Ints, Mask
from mne_motionclean.algorithms.octaves import octave_bands, tamed_sums

MOST_NEIGHBORS = 8
_RIDGE = 0.01
# A prediction that explains less is mostly chance.
_LEAST_EXPLAINED = 0.1
_MOST_EXPLAINED = 0.99
# Brain signal is seldom this much stronger for a second than on average.
_BURST = 3.0


def band_covariances(
    chunks: Iterable[tuple[Floats, Mask]], n_channels: int, n_bands: int
) -> Floats:
    """Give the channels' covariance in each band but the slowest, which holds drift.

    Each chunk comes with a mask of the channels that are quiet in it. A pair of
    channels is measured wherever both are.
    """
    products, powers = np.zeros((2, n_bands - 1, n_channels, n_channels))
    counts = np.zeros(n_channels)
    for chunk, quiet in chunks:
        rows = np.where(quiet[:, None], chunk, 0.0)
        rows -= rows.mean(axis=1, keepdims=True)
        counts += quiet * rows.shape[1]
        for level, band in zip(
            range(n_bands - 1), octave_bands(rows, n_bands), strict=False
        ):
            product = band @ band.T
            products[level] += product
            powers[level] += np.outer(product.diagonal(), quiet)

    scale = np.sqrt(powers) * np.sqrt(powers.swapaxes(1, 2))
    correlations = np.divide(products, scale, out=np.zeros_like(scale), where=scale > 0)
    # Pairs measured at different times need not make a valid matrix.
    values, vectors = np.linalg.eigh(correlations)
    correlations = vectors * np.maximum(values, 0)[:, None] @ vectors.swapaxes(1, 2)
    sizes = np.sqrt(powers.diagonal(axis1=1, axis2=2) / np.maximum(counts, 1))
    return correlations * sizes[:, :, None] * sizes[:, None, :]


def closest(covariances: Floats, target: int, candidates: Ints) -> Ints:
    """Give the candidates that correlate most with the target."""
    with_target = covariances[:, target, candidates].sum(axis=0)
    variances = covariances[:, candidates, candidates].sum(axis=0)
    known = variances > 0
    order = np.argsort(-(with_target[known] ** 2) / variances[known], kind="stable")
    return candidates[known][order[:MOST_NEIGHBORS]]


@dataclass(frozen=True)
class Predictors:
    """Rows of weights on some channels, and the share of each band that they explain.

    A row that explains too little is all zero.
    """

    weights: Floats
    explained: Floats
    powers: Floats

    def predict(
        self, rows: Floats, pieces: Ints, chosen: Ints, quiet: Floats, sfreq: float
    ) -> tuple[Floats, Floats]:
        """Predict each piece with its ``chosen`` row; give the ``quiet`` power left.

        The prediction is turned down where it is too large to be brain signal, as
        when a neighbor moves unnoticed.
        """
        limits = _BURST * self.powers[chosen]
        return tamed_sums(
            np.ascontiguousarray(rows),
            pieces,
            self.weights[chosen],
            limits,
            self.explained[chosen],
            quiet,
            sfreq,
        )


def fit_predictors(
    covariances: Floats, target: int, sources: Ints, used: Mask
) -> Predictors:
    """Regress the target on each subset of the sources that ``used`` has a row for."""
    own = covariances[:, target, target]
    between = covariances[:, sources[:, None], sources]
    with_target = covariances[:, sources, target]
    total = between.sum(axis=0)
    systems = total * (used[:, None] & used[..., None]) + _RIDGE * np.diag(
        total.diagonal()
    )
    weights = np.linalg.solve(systems, (used * with_target.sum(axis=0))[..., None])[
        ..., 0
    ]
    powers = ((weights @ between) * weights).sum(axis=2).T
    explained = 2 * weights @ with_target.T - powers
    useful = (explained.sum(axis=1) >= _LEAST_EXPLAINED * own.sum()) & own.all()
    shares = np.zeros((len(used), len(own) + 1))
    shares[useful, :-1] = np.minimum(explained[useful] / own, _MOST_EXPLAINED)
    return Predictors(weights * useful[:, None], shares, powers.sum(axis=1))
