import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from okpca_ros.core import jit, kernels, numpy_sums
from okpca_ros.core.trajectory import Runs
from test.core import twin

seeds, sizes = st.integers(0, 2**32 - 1), st.integers(1, 14)


def test_the_compiled_path_is_in_use(monkeypatch):
    assert jit.COMPILED
    monkeypatch.delattr(numpy_sums, "Support")  # which the twin needs
    values = kernels.kernel_matrix(np.zeros((1, 1)), kernels.Support(np.ones((1, 1)), 1.0))
    assert values[0, 0] == pytest.approx(np.exp(-1))


@given(seeds, sizes, st.floats(0.3, 30), st.sampled_from([0, 1e6]), st.sampled_from([1, 1e3]))
def test_the_gram_matrix_matches_its_twin(seed, size, width, shift, spread):
    runs = twin.random_runs(seed, 5, size, shift=shift, spread=spread)
    found = kernels.gram_matrix(Runs.of(runs), width)
    np.testing.assert_allclose(found, twin.gram(runs, runs, width), rtol=1e-12, atol=1e-200)


@given(seeds, sizes)
def test_the_gram_matrix_is_symmetric_and_positive_semi_definite(seed, size):
    found = kernels.gram_matrix(Runs.of(twin.random_runs(seed, 12, size)), 2.0)
    assert (found == found.T).all()
    assert np.linalg.eigvalsh(found).min() > -1e-12 * found.trace()


@given(seeds, sizes)
def test_the_numpy_path_gives_the_same_sums(seed, size):
    runs = Runs.of(twin.random_runs(seed, 4, size))
    pair = (kernels, numpy_sums)
    np.testing.assert_allclose(*(m.Support(runs.points, 3.0).evaluate(runs) for m in pair), 1e-12)
    np.testing.assert_allclose(*(m.window_norms(runs.points, 5, 3.0) for m in pair), 1e-12)
    row = np.empty(4)
    numpy_sums.GramRows(runs, 3.0).fill(0, row)
    np.testing.assert_allclose(row, kernels.gram_matrix(runs, 3.0)[0], 1e-12)


@given(seeds, sizes, st.sampled_from([1, 1e3]))
def test_each_twin_gives_what_its_machine_code_gives(seed, size, spread):
    runs = Runs.of(twin.random_runs(seed, 4, size, spread=spread))

    def sums():
        return kernels.gram_matrix(runs, 3.0), kernels.window_norms(runs.points, 5, 3.0)

    with jit.interpreted():
        plain = sums()
    for found, expected in zip(sums(), plain):
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-200)


def test_the_exponential_is_exact_down_to_underflow():
    distances = np.sqrt(np.linspace(0, 800, 4001))[:, None]
    found = kernels.kernel_matrix(distances, kernels.Support(np.zeros((1, 1)), 1.0))
    np.testing.assert_allclose(found, np.exp(-(distances**2)), rtol=1e-12, atol=1e-270)


@pytest.mark.parametrize("threads", ["1", "3"])
def test_threads_change_nothing(threads, monkeypatch):
    runs = Runs.of(twin.random_runs(0, 120, 3))
    expected = kernels.gram_matrix(runs, 1.0)
    monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
    assert (kernels.gram_matrix(runs, 1.0) == expected).all()
