import pytest

from okpca_ros.errors import OkpcaError
from okpca_ros.files import replacing
from okpca_ros.sim.settings import FlightSettings


def test_a_whole_number_serves_as_a_float():
    assert repr(FlightSettings().updated({"kp": 4}).kp) == "4.0"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("kp", -1),
        ("kp", float("nan")),
        ("kp", True),
        ("kp", "high"),
        ("seed", 1.5),
        ("fault", "gremlin"),
        ("motor_efficiency", [1.0, 1.0]),
        ("motor_efficiency", [1, 1, 1, 2]),
        ("mision", "hover"),
    ],
)
def test_a_bad_value_is_refused_by_name(name, value):
    with pytest.raises(OkpcaError, match=name):
        FlightSettings().updated({name: value})


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "model.npz"
    path.write_bytes(b"old")
    with pytest.raises(OkpcaError, match="No space"), replacing(path) as file:
        file.write(b"new")
        raise OSError(28, "No space left on device")
    assert [(p, p.read_bytes()) for p in tmp_path.iterdir()] == [(path, b"old")]
