"""Model a simulation's outputs near one point, from the runs nearest to it.

In u = (inputs − centre) / scale, each output is a plane plus a Gaussian process with the covariance

    s²·[(u·v)² + (u·v)³/ℓ² + (u·v)⁴/ℓ⁴],  and on the diagonal also  s²·[|u|¹⁰/ℓ⁶ + λ].

With ℓ = ∞ and λ = 0 its mean is the quadratic interpolant whose Hessian has the least Frobenius norm. A shorter ℓ
discounts far runs, and the noise λ turns interpolation into regression. Each output takes the likeliest s, ℓ and λ,
and is modelled by its logarithm where that is likelier, as it is for a power law.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from octagon_cli.arrays import Array

LENGTHS = (0.004, 0.016, 0.06, 0.25, 1.0, 4.0, 300.0)  # the length scales ℓ that are tried
NOISES = (1e-5, 1e-3, 3e-2, 1.0, 30.0)  # the noise levels λ that are tried, over radius⁴
SLOPE = 1e5  # prior deviation of a slope over s; it matters only in a direction that no run has taken
LOG_PENALTY = 4.0  # a logarithm is used only if it fits better by this much, in −2·log likelihood
MOST_RUNS = 150  # a model is fitted to at most this many runs, or to three for each input if that is more


class Prior(NamedTuple):
    """A prior is one choice of the covariance's length scale ℓ and noise λ."""

    length: float
    noise: float


def priors(radius: float, noisy: bool) -> list[Prior]:
    """Return the priors to choose from at this trust radius. Only for a noisy simulation do some have noise."""
    lengths = [length for length in LENGTHS if length >= min(radius, 1.0)]
    noises = [0.0, *(noise * radius**4 for noise in NOISES if noisy)]
    return [Prior(length, noise) for length in lengths for noise in noises]


def runs_wanted(inputs: int, noisy: bool) -> int:
    """Return how many runs to fit a model to: somewhat more than a quadratic has coefficients, up to a cap."""
    return min((inputs + 1) * (inputs + 2) // 2 + 2 * inputs + (30 if noisy else 12), max(MOST_RUNS, 3 * inputs))


def _kernel(products: Array, length: float) -> Array:
    """Return the covariance over s², given the inner products u·v."""
    t = products / length**2
    return products * products * (1 + t * (1 + t))


def _solve(triangle: Array, B: Array, lower: bool, transposed: bool = False) -> Array:
    """Solve a triangular system for the columns of B."""
    return np.asarray(lapack.dtrtrs(triangle, B, lower=lower, trans=transposed)[0])


class _Fit:
    """This is the generalised least squares fit under one prior, for all outputs at once."""

    def __init__(self, U: Array, products: Array, Y: Array, prior: Prior, radius: float) -> None:
        (count, n), squares = U.shape, products.diagonal()
        K = _kernel(products, prior.length)
        # The last two terms keep K positive definite in floating point.
        K.flat[:: count + 1] += squares**5 / prior.length**6 + prior.noise + 1e-12 * (K.diagonal() + radius**4)
        self.L = lapack.dpotrf(K, lower=True)[0]
        self.whitened = _solve(self.L, np.column_stack([np.ones(count), U, Y]), lower=True)
        ridge = np.eye(n + Y.shape[1], 1 + n + Y.shape[1], 1) / SLOPE
        ridge[n:] = 0.0
        self.R = np.triu(lapack.dgeqrf(np.vstack([self.whitened, ridge]))[0][: ridge.shape[1]])
        self.spare = count - 1 - int(U.any(axis=0).sum())  # degrees of freedom beyond the plane
        self.variance = (self.R[n + 1 :, n + 1 :] ** 2).sum(axis=0) / max(self.spare, 1) + 1e-300  # s²
        # −2·log of the restricted likelihood, with a mild preference for a length of 1 and for no noise.
        volume = np.log(self.L.diagonal()).sum() + np.log(np.abs(self.R.diagonal()[: n + 1])).sum()
        preference = 0.1 * math.log(prior.length) ** 2 + 2.0 * (prior.noise > 0)
        self.misfit = (self.spare > 1) * (self.spare * np.log(self.variance) + 2 * volume) + preference

    def coefficients(self, outputs: Array) -> tuple[Array, Array]:
        """Return, for these outputs, the coefficients of the plane and the weight of each run's covariance."""
        p = len(self.R) - len(self.variance)
        plane = _solve(self.R[:p, :p], self.R[:p, p + outputs], lower=False)
        residuals = self.whitened[:, p + outputs] - self.whitened[:, :p] @ plane
        return plane, _solve(self.L, residuals, lower=True, transposed=True)


class LocalModel:
    """A local model predicts the outputs of one call near a centre, and knows where it is least certain."""

    def __init__(
        self, U: Array, Y: Array, centre: Array, scale: Array, radius: float, among: Sequence[Prior], most_noise: Array
    ) -> None:
        """Fit the outputs Y at the scaled inputs U, each under the likeliest of the priors in `among`.

        The runs come nearest first, and the first is at the centre. Without noise the model meets it exactly.
        `most_noise` is the greatest plausible deviation of each output.
        """
        self._U, self.centre, self.scale = U, centre, scale
        products, outputs = U @ U.T, Y.shape[1]
        logged = np.flatnonzero((Y * Y[0] > 0).all(axis=0))
        logs = np.log(Y[:, logged] / Y[0, logged])
        changes = np.hstack([Y - Y[0], Y[0, logged] * logs])  # both have the output's own slope at the centre
        size = np.abs(changes).max(axis=0) + 1e-100
        fits = [_Fit(U, products, changes / size, prior, radius) for prior in among]
        misfits = np.nan_to_num([fit.misfit for fit in fits], nan=np.inf)
        # What a model fails to fit looks like noise too, so more of it than `most_noise` is held unlikely.
        seen = size * np.sqrt([fit.variance * prior.noise for fit, prior in zip(fits, among)])
        misfits += 4 * np.log(np.maximum(seen / (np.append(most_noise, most_noise[logged]) + 1e-300), 1.0)) ** 2
        # The likelihood of a logarithm is carried back to the output by the derivative of that transformation.
        least, spare = misfits.min(axis=0) + 2 * fits[0].spare * np.log(size), fits[0].spare
        better = (least[outputs:] + 2 * spare * logs.mean(axis=0) + LOG_PENALTY < least[logged]) & (spare > 2)
        columns, self._logged = np.arange(outputs), logged[better]
        columns[self._logged] = outputs + np.flatnonzero(better)
        chosen, size, self._at_centre = misfits.argmin(axis=0)[columns], size[columns], Y[0]
        self.priors = [among[k] for k in chosen]
        plane, weights, deviation = np.zeros((U.shape[1] + 1, len(size))), np.zeros(Y.shape), np.zeros(len(size))
        for k in set(chosen.tolist()):
            which = np.flatnonzero(chosen == k)
            plane[:, which], weights[:, which] = fits[k].coefficients(columns[which])
            deviation[which] = np.sqrt(fits[k].variance[columns[which]])
        lengths, noises = np.array(self.priors).T
        self.noise = np.minimum(size * deviation * np.sqrt(noises), most_noise)  # each output's deviation
        self._value, self._slopes = size * plane[0] * (noises > 0), (size * plane[1:]).T
        self._weights = np.array([size * weights / lengths**power for power in (0, 2, 4)]).transpose(2, 0, 1).copy()
        # New runs are placed for the output that is least like a quadratic, among those that are not planes.
        bent = deviation * radius > 1e-4 * np.linalg.norm(plane[1:], axis=0)
        k = chosen[np.lexsort((noises, lengths, ~bent))[0]]
        self._fit, self._prior = fits[k], among[k]

    def __call__(self, inputs: Array) -> tuple[Array, Array]:
        """Return the predicted outputs at these inputs, and their Jacobian."""
        u = (inputs - self.centre) / self.scale
        t, W = self._U @ u, self._weights
        square = t * t
        powers = np.concatenate([square, square * t, square * square])
        slopes = (2 * W[:, 0] + (3 * W[:, 1] + 4 * t * W[:, 2]) * t) * t
        changes, J = self._value + self._slopes @ u + W.reshape(len(W), -1) @ powers, self._slopes + slopes @ self._U
        if len(logged := self._logged):
            y = self._at_centre[logged]
            factor = np.exp(np.minimum(changes[logged] / y, 30.0))
            changes[logged] = y * (factor - 1)
            J[logged] *= factor[:, None]
        return self._at_centre + changes, J / self.scale

    def covariance(self, V: Array) -> Array:
        """Return the covariance of the model's errors at the scaled points V, over s².

        What noise alone leaves of each variance is taken off. The prior is that of the output least like a quadratic.
        """
        fit, p, length = self._fit, V.shape[1] + 1, self._prior.length
        explained = _solve(fit.L, _kernel(self._U @ V.T, length), lower=True)
        plane = np.vstack([np.ones(len(V)), V.T]) - fit.whitened[:, :p].T @ explained
        plane = _solve(fit.R[:p, :p], plane, lower=False, transposed=True)
        C = _kernel(V @ V.T, length) - explained.T @ explained + plane.T @ plane
        return np.asarray(C - self._prior.noise * np.eye(len(V)))
