"""Two ways to fit a Subspace: exactly, and through landmarks."""

import numpy as np

from okpca_ros.core import kernels
from okpca_ros.core.arrays import Array
from okpca_ros.core.subspace import Subspace
from okpca_ros.core.trajectory import Runs
from okpca_ros.errors import OkpcaError

MAX_EXACT_RUNS = 5_000
MAX_EXACT_SAMPLES = 500_000
MAX_EXACT_COEFFICIENTS = 60_000_000
MAX_LANDMARKS = 4_096
_NULL_EIGENVALUE = 1e-12  # As a share of the uncentred trace: below it lies rounding noise.
_SPANNED = 1e-10  # A point this close to the landmarks' span adds nothing but ill-conditioning.
_CANDIDATES_PER_LANDMARK = 8


def _leading_eigenpairs(matrix: Array, count: int, trace: float) -> tuple[Array, Array]:
    from scipy.linalg import eigh

    size = len(matrix)
    if 0 < count < size // 4:
        values, vectors = eigh(matrix, subset_by_index=(size - count, size - 1))
    else:
        values, vectors = np.linalg.eigh(matrix)
    kept = np.flatnonzero(values > _NULL_EIGENVALUE * trace)[::-1][:count]
    return values[kept], vectors[:, kept]


def _signs(scores: Array) -> Array:
    """Orient each component towards the training run that has most of it."""
    return np.sign(scores[np.abs(scores).argmax(axis=0), np.arange(scores.shape[1])])


def fit_exact(runs: Runs, width: float, n_components: int) -> tuple[Subspace, Array]:
    """The paper's fit. Also gives the training runs' reconstruction errors."""
    count, samples = len(runs), len(runs.points)
    if (
        count > MAX_EXACT_RUNS
        or samples > MAX_EXACT_SAMPLES
        or samples * min(n_components, count) > MAX_EXACT_COEFFICIENTS
    ):
        raise OkpcaError(
            f"{count:,} runs, {samples:,} samples and {n_components} components are too much for "
            f"the exact fit (at most {MAX_EXACT_RUNS:,} runs, {MAX_EXACT_SAMPLES:,} samples and "
            f"{MAX_EXACT_COEFFICIENTS:,} samples x components): use landmarks, such as 256"
        )
    gram = kernels.gram_matrix(runs, width)
    means = gram.mean(axis=0)
    centred = gram - means - means[:, None] + means.mean()
    values, vectors = _leading_eigenpairs(centred, n_components, np.trace(gram))
    # The paper's normalisation, eigenvalue * |alpha|^2 = 1, gives components of unit norm.
    alphas = vectors * _signs(vectors) / np.sqrt(values)
    # A combination of centred runs is one of plain runs whose weights add up to zero.
    by_run = np.column_stack([np.full(count, 1 / count), alphas - alphas.mean(axis=0)])
    coefficients = np.repeat(by_run, np.diff(runs.offsets), axis=0)
    coefficients *= runs.weights[:, None]
    errors = np.maximum(np.diag(centred) - vectors**2 @ values, 0.0)
    return Subspace(width, runs.points, coefficients, means @ by_run), errors


def _choose_landmarks(points: Array, width: float, count: int, seed: int) -> tuple[Array, Array]:
    """Draw each landmark by how badly the earlier ones span it: randomly pivoted Cholesky.

    Gives the landmarks and the Cholesky factor of their kernel matrix.
    """
    random = np.random.default_rng(seed)
    pool = points[random.permutation(len(points))[: _CANDIDATES_PER_LANDMARK * count]]
    support = kernels.Support(pool, width)
    factor = np.zeros((min(count, len(pool)), len(pool)))
    residual = np.ones(len(pool))
    chosen: list[int] = []
    while len(chosen) < len(factor) and residual.any():
        cumulative = np.cumsum(residual)
        pick = int(np.searchsorted(cumulative, random.random() * cumulative[-1], side="right"))
        done = factor[: len(chosen)]
        row = kernels.kernel_matrix(pool[pick : pick + 1], support)[0] - done[:, pick] @ done
        row /= np.sqrt(row[pick])
        factor[len(chosen)] = row
        chosen.append(pick)
        residual -= row**2
        residual[residual < _SPANNED] = 0.0
    return pool[chosen], np.tril(factor[: len(chosen), chosen].T)


def fit_landmarks(
    runs: Runs, width: float, n_components: int, n_landmarks: int, seed: int = 0
) -> Subspace:
    """PCA of the runs' projections onto the span of the landmarks' kernels (Nystrom)."""
    from scipy.linalg import solve_triangular

    if n_landmarks > MAX_LANDMARKS:
        raise OkpcaError(f"{n_landmarks} landmarks are too many: use at most {MAX_LANDMARKS}")
    landmarks, factor = _choose_landmarks(runs.points, width, n_landmarks, seed)
    basis = solve_triangular(factor, np.eye(len(factor)), lower=True).T
    coordinates = kernels.project(runs, kernels.Support(landmarks, width), basis)
    trace = float(np.vdot(coordinates, coordinates))
    centre = coordinates.mean(axis=0)
    coordinates -= centre
    _, vectors = _leading_eigenpairs(coordinates.T @ coordinates, n_components, trace)
    directions = np.column_stack([centre, vectors * _signs(coordinates @ vectors)])
    return Subspace(width, landmarks, basis @ directions, centre @ directions)
