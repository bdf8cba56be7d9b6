"""Dense area-to-point kriging with a Matern covariance and a nugget, fitted by restricted maximum likelihood."""

import numpy as np
from scipy import fft, linalg, optimize, sparse, special


class Covariances:
    """Between supports, which are rows of weights on the cells of a grid, and those cells."""

    def __init__(self, weights: sparse.csr_matrix, shape: tuple[int, int], step: int = 1) -> None:
        """Each `step` x `step` cells count as one."""
        self.shape = (-(-shape[0] // step), -(-shape[1] // step))
        rows, columns = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
        merged = rows // step * self.shape[1] + columns // step
        self.weights = weights @ sparse.csr_matrix((np.ones(merged.size), (np.arange(merged.size), merged)))
        self.padded = [fft.next_fast_len(2 * side - 1, real=True) for side in self.shape]
        lags = [np.minimum(np.arange(side), side - np.arange(side)) for side in self.padded]
        self.distances, self.places = np.unique(step * np.hypot(lags[0][:, None], lags[1]), return_inverse=True)
        self.spectra = fft.rfft2(self.weights.toarray().reshape(-1, *self.shape), self.padded, workers=-1)

    def with_cells(self, length: float, smoothness: float) -> np.ndarray:
        scaled = np.maximum(np.sqrt(2 * smoothness) * self.distances / length, 1e-9)
        matern = scaled**smoothness * special.kv(smoothness, scaled)
        kernel = fft.rfft2((matern / matern[0])[self.places].reshape(self.padded)).real
        parts = (fft.irfft2(part * kernel, self.padded, workers=-1) for part in np.array_split(self.spectra, 8))
        return np.vstack([part[:, : self.shape[0], : self.shape[1]].reshape(len(part), -1) for part in parts])


def profile(covariance: np.ndarray, trend: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    """The least deviance over the nugget's share, with that share and the variance."""
    values, vectors = linalg.eigh(covariance)
    x, z, freedom = vectors.T @ trend, vectors.T @ y, len(y) - trend.shape[1]
    found = []
    for nugget in np.logspace(-8, 0.5, 35):
        scale = (np.maximum(values, 0) + nugget)[:, None] ** -0.5
        residual = z * scale[:, 0] - (x * scale) @ linalg.lstsq(x * scale, z * scale[:, 0])[0]
        variance = residual @ residual / freedom
        information = np.linalg.slogdet((x * scale).T @ (x * scale))[1]
        found.append((freedom * np.log(variance) - 2 * np.log(scale).sum() + information, nugget, variance))
    return min(found)


def krige(
    weights: sparse.csr_matrix, y: np.ndarray, trend: np.ndarray, shape: tuple[int, int], with_nugget: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD of every cell. `trend` is cells x terms."""
    averaged = weights @ trend
    # About three points across a typical support are enough for the likelihood.
    coarse = Covariances(weights, shape, int(np.ceil(np.sqrt(np.median(weights.getnnz(axis=1))) / 3)))

    def deviance(logs: np.ndarray) -> float:
        return profile(coarse.weights @ coarse.with_cells(*np.exp(logs)).T, averaged, y)[0]

    start = np.log([max(shape) / 8, 1]) + np.array([[0, 0], [0.8, 0], [0, -0.7]])
    limits = [(0, np.log(2 * max(shape))), (np.log(0.2), np.log(5))]
    options = {"initial_simplex": start, "xatol": 0.2, "fatol": 0.3, "maxfev": 25}
    logs = optimize.minimize(deviance, start[0], method="Nelder-Mead", bounds=limits, options=options).x
    across = Covariances(weights, shape).with_cells(*np.exp(logs))
    among = weights @ across.T
    _, nugget, variance = profile(among, averaged, y)
    root = linalg.cholesky(among + nugget * np.eye(len(y)), lower=True)
    across, x, z = (linalg.solve_triangular(root, part, lower=True) for part in (across, averaged, y))
    slopes = linalg.lstsq(x, z)[0]
    left = trend - across.T @ x
    unexplained = 1 - (across**2).sum(axis=0) + (left @ linalg.inv(x.T @ x) * left).sum(axis=1)
    return left @ slopes + across.T @ z, np.sqrt(variance * np.maximum(unexplained + with_nugget * nugget, 0))
