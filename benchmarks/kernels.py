"""The exact fit beside blocked NumPy, scikit-learn and KeOps, and beside the arithmetic limit."""

import contextlib
import io
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel
from threadpoolctl import threadpool_limits

from benchmarks.output import note, table
from okpca_ros import OKPCA, Trajectory
from okpca_ros.core.arrays import Array
from okpca_ros.core.kernels import gram_matrix, thread_count
from okpca_ros.core.trajectory import Runs

_CASES = ((100, 201, 2), (500, 64, 12))  # runs, samples, states
_ROUNDS, _COMPONENTS = 7, 20
_BLOCK = 1024  # samples

Gram = Callable[[Array, Array, float], Array]  # of states (runs, samples, d), weights and width


def _by_blocks(kernel: Callable[[Array, Array], Array], states: Array, weights: Array) -> Array:
    """The upper triangle in blocks that fit the cache, one thread to a row, as ours."""
    count, samples, size = states.shape
    step, upper = max(1, _BLOCK // samples), np.zeros((count, count))

    def fill(row: int) -> None:
        for first in range(row, count, step):
            block = kernel(states[row], states[first : first + step].reshape(-1, size))
            upper[row, first : first + step] = (weights @ block).reshape(-1, samples) @ weights

    with threadpool_limits(1), ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(fill, range(count)))
    return upper + np.triu(upper, 1).T


def blocked_numpy(states: Array, weights: Array, width: float) -> Array:
    """One matrix product gives the whole exponent, from two more columns."""
    scaled = states / np.sqrt(width)
    squares = (scaled**2).sum(axis=2, keepdims=True)
    padded = np.concatenate([scaled, squares, np.ones_like(squares)], axis=2)
    order = [*range(states.shape[2]), -1, -2]
    signs = np.array([2.0] * states.shape[2] + [-1.0, -1.0])

    def kernel(left: Array, right: Array) -> Array:
        exponent = (left[:, order] * signs) @ right.T
        return np.exp(exponent, out=exponent)

    return _by_blocks(kernel, padded, weights)


def scikit_learn(states: Array, weights: Array, width: float) -> Array:
    count, samples, size = states.shape
    upper = np.zeros((count, count))
    for row in range(count):
        block = rbf_kernel(states[row], states[row:].reshape(-1, size), gamma=1 / width)
        upper[row, row:] = (weights @ block).reshape(-1, samples) @ weights
    return upper + np.triu(upper, 1).T


def keops(states: Array, weights: Array, width: float) -> Array:
    from pykeops.numpy import Genred

    count, samples, size = states.shape
    aliases = [f"x = Vi({size})", f"y = Vj({size})", "w = Vj(1)"]
    summed = Genred("Exp(-SqDist(x, y)) * w", aliases, reduction_op="Sum", axis=1)
    scaled, upper = states / np.sqrt(width), np.zeros((count, count))
    for row in range(count):
        sums = summed(scaled[row:].reshape(-1, size), scaled[row], weights[:, None], backend="CPU")
        upper[row, row:] = sums.reshape(-1, samples) @ weights
    return upper + np.triu(upper, 1).T


def _plain(states: Array, weights: Array, width: float) -> Array:
    def kernel(left: Array, right: Array) -> Array:
        return np.exp(-((left[:, None] - right) ** 2).sum(axis=2) / width)

    return _by_blocks(kernel, states, weights)


def _peer_fit(gram: Gram, states: Array, weights: Array, width: float) -> None:
    from scipy.linalg import eigh

    matrix = gram(states, weights, width)
    means = matrix.mean(axis=0)
    leading = (len(matrix) - _COMPONENTS, len(matrix) - 1)
    eigh(matrix - means - means[:, None] + means.mean(), subset_by_index=leading)


def _seconds(work: Callable[[], object]) -> float:
    time.sleep(0.3)  # BLAS's threads spin for a while after the last contestant.
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _compare(count: int, samples: int, size: int) -> None:
    random, times, width = np.random.default_rng(0), np.linspace(0, 2, samples), float(size)
    states = random.normal(size=(count, 1, size)) + 0.3 * random.normal(size=(count, samples, size))
    runs = [Trajectory(times, run) for run in states]
    weights, square = runs[0].weights, random.normal(size=(2000, 2000))
    contestants: dict[str, Callable[[], object]] = {
        "ours": lambda: OKPCA(width, _COMPONENTS).fit(runs)
    }
    peers = {"blocked NumPy + BLAS": blocked_numpy, "scikit-learn": scikit_learn, "KeOps": keops}
    ours = gram_matrix(Runs.of(runs[:8]), width)
    for name, gram in peers.items():
        with contextlib.redirect_stdout(io.StringIO()):  # KeOps tells of its compiling.
            np.testing.assert_allclose(gram(states[:8], weights, width), ours, rtol=1e-9)
        contestants[name] = partial(_peer_fit, gram, states, weights, width)
    contestants["dgemm"] = lambda: square @ square
    rounds = []
    for done in range(_ROUNDS):
        note(f"round {done + 1} of {_ROUNDS}")
        rounds.append([_seconds(work) for work in contestants.values()])
    *fits, dgemm = np.median(rounds, axis=0)
    values = count * (count + 1) / 2 * samples**2
    rows = [
        [name, f"{seconds:.3f} s", f"{values / seconds / 1e9:.2f}", f"{seconds / fits[0]:.1f}"]
        for name, seconds in zip(contestants, fits)
    ]
    table([f"{count} x {samples} x {size}", "Fit", "Kernel values, 1e9/s", "Against ours"], rows)
    limit = len(square) ** 3 / dgemm / (size + 16)
    print(f"Ours reaches {values / fits[0] / limit:.0%} of the limit of {limit / 1e9:.2f}e9/s.")
    for shift in (0.0, 1e6):
        moved = states[:40] + shift
        found = gram_matrix(Runs.of([Trajectory(times, run) for run in moved]), width)
        error = np.abs(found / _plain(moved, weights, width) - 1).max()
        print(f"Largest relative error, {shift:g} from the origin: {error:.1e}")
    print()


if __name__ == "__main__":
    for case in _CASES:
        _compare(*case)
