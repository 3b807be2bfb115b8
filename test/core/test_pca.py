import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.decomposition import KernelPCA

from okpca_ros import OKPCA, Trajectory
from okpca_ros.errors import OkpcaError
from test.core import twin

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(1, 5))
def test_components_and_errors_match_the_twin(seed, size):
    train, test = twin.random_runs(seed, 9, size, 30), twin.random_runs(seed + 1, 3, size, 30)
    pca = OKPCA(2.0, 4).fit(train)
    components, errors = twin.components_and_errors(train, test, 2.0, 4)
    np.testing.assert_allclose(abs(pca.transform(test)), abs(components), atol=1e-9)
    np.testing.assert_allclose(pca.reconstruction_error(test), errors, atol=1e-10)
    assert pca.threshold() == pytest.approx(2 * pca.reconstruction_error(train).max())


def test_constant_runs_of_one_second_give_ordinary_kernel_pca():
    points = np.random.default_rng(0).normal(size=(30, 3))
    runs = [Trajectory([0, 0.3, 1], [point] * 3) for point in points]
    expected = KernelPCA(5, kernel="rbf", gamma=1 / 4.0).fit_transform(points)
    np.testing.assert_allclose(
        abs(OKPCA(4.0, 5).fit(runs).transform(runs)), abs(expected), atol=1e-9
    )


@given(seeds, st.sampled_from([None, 20]))
def test_errors_are_never_negative(seed, landmarks):
    runs = twin.random_runs(seed, 6, 2)
    assert (OKPCA(1.0, 20, landmarks).fit(runs).reconstruction_error(runs) >= 0).all()


def test_resampling_changes_nothing_but_quadrature_error():
    def spiral(times):
        return Trajectory(times, np.column_stack([np.cos(3 * times), times * np.sin(times)]))

    pca = OKPCA(1.0, 5).fit(twin.random_runs(0, 20, 2))
    grids = [2 * np.linspace(0, 1, count) ** 1.5 for count in (50, 500, 5000)]
    coarse, fine, finest = pca.reconstruction_error(map(spiral, grids))
    assert abs(fine - finest) < abs(coarse - finest) / 50 < 1e-3 * finest


def test_landmarks_converge_to_the_exact_fit():
    train, test = twin.random_runs(0, 40, 2), twin.random_runs(1, 10, 2)
    exact = OKPCA(2.0, 6).fit(train).reconstruction_error(test)
    few, more, many = (
        abs(OKPCA(2.0, 6, count).fit(train).reconstruction_error(test) / exact - 1).max()
        for count in (10, 40, 300)
    )
    assert many < more < few
    assert many < 1e-4


@pytest.mark.parametrize("landmarks", [None, 50])
def test_identical_runs_give_a_finite_model_with_no_components(landmarks):
    run, other = twin.random_runs(0, 2, 2)
    pca = OKPCA(1.0, 20, landmarks).fit([run] * 5)
    assert pca.transform([run]).shape == (1, 0)
    same, different = pca.reconstruction_error([run, other])
    assert same < 1e-8 < different


@pytest.mark.parametrize(
    ("times", "states"),
    [([0, 1], [[0], [np.nan]]), ([1, 0], [[0], [1]]), ([0], [[0]]), ([0, 1, 2], [[0], [1]])],
)
def test_bad_trajectories_are_refused(times, states):
    with pytest.raises(OkpcaError):
        Trajectory(times, states)


def test_misuse_is_explained():
    with pytest.raises(OkpcaError, match="call fit"):
        OKPCA(1.0, 2).transform(twin.random_runs(0, 1, 2))
    with pytest.raises(OkpcaError, match="3 states"):
        OKPCA(1.0, 2).fit(twin.random_runs(0, 4, 2)).transform(twin.random_runs(0, 1, 3))
