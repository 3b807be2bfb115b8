"""Labels and settings, as people save them."""

import pytest

from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import OkpcaError
from okpca_ros.workflows.config_file import read_config
from okpca_ros.workflows.labels import read_labels

LABELS = "recording,fault_start\na.csv,\nb.csv,12.5\n"


@pytest.mark.parametrize(
    "content",
    [
        f"```csv\n{LABELS}```\n",
        LABELS + "Total,12.5\n",
        LABELS.replace("\n", "\n,[s]\n", 1),
        LABELS.replace("12.5", "12.5 s"),
        LABELS.replace("12.5", "\uff11\uff12\uff0e\uff15"),
        LABELS.replace("recording,fault_start", "Recording,Fault start (s)"),
    ],
)
def test_labels_in_other_forms(tmp_path, content):
    (tmp_path / "labels.csv").write_text(content, "utf-8")
    assert read_labels(tmp_path / "labels.csv") == {
        tmp_path / "a.csv": None,
        tmp_path / "b.csv": 12.5,
    }


@pytest.mark.parametrize(
    "content", [LABELS.replace("\n", "\n,ms\n", 1), LABELS.replace("12.5", "12.5 ms")]
)
def test_labels_in_another_unit_are_not_taken_as_seconds(tmp_path, content):
    (tmp_path / "labels.csv").write_text(content)
    with pytest.raises(OkpcaError, match=r"line \d: cannot read .*ms"):
        read_labels(tmp_path / "labels.csv")


@pytest.mark.parametrize("content", ["```yaml\nmethod: paper\n```\n", "Method: PAPER.\n"])
def test_settings_in_other_forms(tmp_path, content):
    (tmp_path / "a.yaml").write_text(content)
    assert read_config(str(tmp_path / "a.yaml")) == TrainingSettings(method="paper")


def test_a_setting_in_two_spellings_is_refused(tmp_path):
    (tmp_path / "a.yaml").write_text("method: paper\nMethod: window\n")
    with pytest.raises(OkpcaError, match="twice"):
        read_config(str(tmp_path / "a.yaml"))


@pytest.mark.parametrize("content", ["", "# nothing yet\n", "channels:\n"])
def test_empty_settings_give_a_warning(tmp_path, caplog, content):
    (tmp_path / "a.yaml").write_text(content)
    assert read_config(str(tmp_path / "a.yaml")) == TrainingSettings()
    assert "a.yaml sets nothing" in caplog.text


@pytest.mark.parametrize("item", ["[{}]", "{{<<: [{}]}}"])
def test_aliases_of_aliases_are_refused_before_they_are_written_out(tmp_path, item):
    lines = [f"a{n + 1}: &a{n + 1} " + item.format(f"*a{n}, " * 9) for n in range(12)]
    (tmp_path / "a.yaml").write_text("\n".join(["a0: &a0 {x: 1}", *lines, "channels: *a12"]))
    with pytest.raises(OkpcaError, match="without aliases"):
        read_config(str(tmp_path / "a.yaml"))


def test_a_plain_alias_is_read(tmp_path):
    (tmp_path / "a.yaml").write_text("setpoint: &wish /wish\nchannels: [/odom, *wish]\n")
    assert read_config(str(tmp_path / "a.yaml")).channels == ("/odom", "/wish")


@pytest.mark.parametrize(
    "roles",
    [
        "['motor 1=esc_a', gyro x=wx]",
        "\n  motor 1: esc_a\n  gyro x: wx",
        "\n  - motor 1: esc_a\n  - gyro x=wx",
    ],
)
def test_roles_are_a_list_or_a_mapping(tmp_path, roles):
    (tmp_path / "a.yaml").write_text(f"roles: {roles}\n")
    assert read_config(str(tmp_path / "a.yaml")).roles == ("motor 1=esc_a", "gyro x=wx")
