"""The paper's formulas, slowly and obviously."""

import numpy as np

from okpca_ros import Trajectory


def integrate(values, times):
    return sum((values[i] + values[i + 1]) / 2 * step for i, step in enumerate(np.diff(times)))


def inner(a, b, width):
    kernel = np.exp(-((a.states[:, None] - b.states[None]) ** 2).sum(axis=2) / width)
    return integrate(integrate(kernel, a.times), b.times)


def gram(left, right, width):
    return np.array([[inner(a, b, width) for b in right] for a in left])


def components_and_errors(train, test, width, count):
    plain, cross = gram(train, train, width), gram(test, train, width)
    centring = np.eye(len(train)) - 1 / len(train)
    values, vectors = np.linalg.eigh(centring @ plain @ centring)
    alphas = vectors[:, ::-1][:, :count] / np.sqrt(values[::-1][:count])
    components = (cross - plain.mean(axis=0)) @ centring @ alphas
    norms = np.array([inner(run, run, width) for run in test])
    return components, norms - 2 * cross.mean(axis=1) + plain.mean() - (components**2).sum(axis=1)


def random_runs(seed, count, size, longest=70, shift=0.0, spread=1.0):
    random = np.random.default_rng(seed)
    return [
        Trajectory(
            np.cumsum(random.uniform(0.01, 0.1, length)),
            shift
            + spread * random.normal(size=size)
            + np.cumsum(random.normal(0, 0.1, (length, size)), axis=0),
        )
        for length in random.integers(2, longest, count)
    ]
