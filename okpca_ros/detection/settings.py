"""What training can be told."""

from dataclasses import dataclass

from okpca_ros.settings import Settings, setting


@dataclass(frozen=True)
class TrainingSettings(Settings):
    channels: tuple[str, ...] = setting((), "TOPIC, TOPIC:field.path or a column; * is a wildcard")
    setpoint: str = setting("", "a topic of position setpoints; adds the error from them")
    when: str = setting(
        "", "learn and judge only while this holds, as in 'z>0.3'; or airborne (default), or always"
    )
    false_alarms_per_hour: float = setting(
        0.1, "the sensitivity: false alarms to aim for", low=1e-6, high=600
    )
    method: str = setting(
        "window", "judge a sliding window, or whole trajectories", choices=("window", "paper")
    )
    window: float = setting(1.5, "length of the sliding window, s", low=0.2, high=30)
    width: float = setting(0.0, "kernel width; 0 fits it to the data", low=0, high=1e12)
    components: int = setting(20, "principal components to keep", low=1, high=5000)
    landmarks: int = setting(
        256, "landmarks; 0 asks the paper method for its exact fit", low=0, high=4096
    )
    threshold_factor: float = setting(
        2.0, "paper method: the limit, in largest training errors", low=0.01, high=1000
    )
    max_length: float = setting(
        30.0, "paper method: cut trajectories at this length, s", low=0.5, high=3600
    )
    missing: str = setting(
        "refuse", "what to do about named topics that are absent", choices=("refuse", "skip")
    )
    roles: tuple[str, ...] = setting(
        (), "what a channel measures, as in 'motor 1=esc_a' or, with a factor, 'gyro x=wx*0.001'"
    )
