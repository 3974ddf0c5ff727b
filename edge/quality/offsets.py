"""A healthy offset that changes smoothly with the load, by least squares with a prior."""

import numpy as np

from edge.samples import Array


class OffsetFit:
    """`prior` is the size that each term's coefficient may have before anything is learned.

    The fit is kept as sums, by channel: the normal equations' matrix, then their right side.
    """

    def __init__(self, *prior: float) -> None:
        self._prior, self._terms = np.diag(np.array(prior) ** -2), len(prior)
        self.size = self._terms * (self._terms + 1)

    def at(self, sums: Array, terms: Array) -> tuple[Array, Array]:
        """The offsets and their errors, by row and channel. `terms` are by row and term."""
        matrix = sums[: self._terms**2].T.reshape(-1, self._terms, self._terms)
        covariance = np.linalg.inv(matrix + self._prior)
        coefficients = covariance @ sums[self._terms**2 : self.size].T[:, :, None]
        variances = _products(terms) @ covariance.reshape(len(covariance), -1).T
        return terms @ coefficients[:, :, 0].T, np.sqrt(variances)

    @staticmethod
    def sums(terms: Array, values: Array, weights: Array) -> Array:
        """What each row adds. The `values` and `weights` are by row and channel."""
        weighted = np.where(weights > 0, values, 0.0) * weights
        parts = (
            _products(terms)[:, :, None] * weights[:, None],
            terms[:, :, None] * weighted[:, None],
        )
        return np.concatenate(parts, axis=1)


def _products(terms: Array) -> Array:
    return (terms[:, :, None] * terms[:, None]).reshape(len(terms), -1)
