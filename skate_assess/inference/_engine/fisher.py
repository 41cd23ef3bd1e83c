"""The Fisher divergence of draws from a normal: the mean squared gap between their gradients.

See Seyboldt, Carlson and Carpenter (2026, arXiv:2603.18845). It is zero for a normal posterior,
wherever the draws lie, so they need not be the posterior's own.
"""

import numpy as np

_SHRINKAGE = 10  # weight of the previous matrix, in draws


def matrix_power(matrix: np.ndarray, exponent: float, least: float = 1e-12) -> np.ndarray:
    """Of a symmetric matrix, with its eigenvalues made positive."""
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return (vectors * np.maximum(np.abs(values), least) ** exponent) @ vectors.T


class Fisher:
    """The divergence from the best normal, which is shrunk towards ``scale``."""

    def __init__(self, scale: np.ndarray, draws: np.ndarray, gradients: np.ndarray) -> None:
        variances = (draws @ np.linalg.inv(scale)).var(axis=0), (gradients @ scale.T).var(axis=0)
        self.scale = ((variances[0] + 1e-12) / (variances[1] + 1e-12))[:, None] ** 0.25 * scale
        self.inverse = np.linalg.inv(self.scale)
        self.ridge = _SHRINKAGE / len(draws) * np.eye(len(scale))

    def white(self, draws: np.ndarray, gradients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        white, pulled = draws @ self.inverse, gradients @ self.scale.T
        return white - white.mean(axis=0), pulled - pulled.mean(axis=0)

    def covariance(self, white: np.ndarray, pulled: np.ndarray) -> np.ndarray:
        """The geometric mean of the draws' covariance and the inverse of the gradients'.

        For a normal posterior it is exact, as their sampling errors cancel.
        """
        of_draws, of_gradients = (x.T @ x / len(x) + self.ridge for x in (white, pulled))
        try:
            root = np.linalg.cholesky(of_gradients)
        except np.linalg.LinAlgError:  # gradients so large that rounding has lost the ridge
            root = matrix_power(of_gradients, 0.5, self.ridge[0, 0])
        inverse = np.linalg.inv(root)
        return inverse.T @ matrix_power(root.T @ of_draws @ root, 0.5) @ inverse

    def misfit(self, *rows: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The divergence of rows of draws and gradients, and its derivatives by each."""
        white, pulled = self.white(*rows)
        covariance = self.covariance(white, pulled)
        precision = np.linalg.inv(covariance)
        by_white = (white @ precision + pulled) / len(white)
        by_pulled = (pulled @ covariance + white) / len(white)
        loss = (by_white * white + by_pulled * pulled).sum()
        loss += (self.ridge * (covariance + precision)).sum()
        return loss, 2 * by_white @ self.inverse.T, 2 * by_pulled @ self.scale
