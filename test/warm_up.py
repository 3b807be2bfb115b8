"""Fill the compile cache once, or each test process would compile the same functions at once."""

from pathlib import Path
from tempfile import TemporaryDirectory

import okpca_ros
from okpca_ros.cli.simulate import write_flight
from okpca_ros.detection.rehearsal import rehearse
from okpca_ros.sim.settings import FlightSettings
from test.support import MOTOR_MODEL

if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        bag = Path(folder, "flight")
        write_flight(bag, FlightSettings(seed=1), 60)
        okpca_ros.score(okpca_ros.train([bag], channels=["/odom"], setpoint="/setpoint"), bag)
        okpca_ros.score(okpca_ros.train([bag]), bag)  # by its own choice of channels and gate
    rehearse(okpca_ros.load(MOTOR_MODEL))
