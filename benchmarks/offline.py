"""Training and scoring, on logs, and on bags of 10 minutes, 1 hour and 10 hours."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.output import note, table
from benchmarks.real.sets import SETS
from okpca_ros import load
from okpca_ros.cli.simulate import write_flight
from okpca_ros.sim.settings import FlightSettings

_OKPCA = [sys.executable, "-m", "okpca_ros"]
_BARE_LOOP = """
import sys, pathlib, rosbags.highlevel
with rosbags.highlevel.AnyReader([pathlib.Path(sys.argv[1])]) as reader:
    wanted = [c for c in reader.connections if c.topic in ("/odom", "/setpoint")]
    for connection, _, data in reader.messages(wanted):
        reader.deserialize(data, connection.msgtype)
"""


def _run(*command: object, rounds: int = 1) -> tuple[float, float]:
    """The median seconds and the peak MiB of a whole process."""
    results = []
    for _ in range(rounds):
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(status) not in (0, 1):  # 1 is an alarm
            sys.exit(f"error: {command} failed")
        results.append((time.perf_counter() - start, usage.ru_maxrss / 1024))
    seconds, memory = np.median(results, axis=0)
    return float(seconds), float(memory)


def _logs(folder: Path) -> None:
    """With no options, on the healthy flights of the simulated firmware."""
    training, cases = SETS["arducopter"]()[-1]
    healthy, model = [*training, *(c.flight for c in cases if not c.fault)], folder / "logs.npz"
    rows = []
    for count in (len(training), len(healthy)):
        seconds, memory = _run(*_OKPCA, "train", *healthy[:count], "-o", model, rounds=3)
        minutes = load(model).provenance["seconds"] / 60
        rows.append([count, f"{minutes:.0f} min", f"{seconds:.1f} s", f"{memory:.0f} MiB"])
    table(["DataFlash logs", "Flight", "Training", "Its memory"], rows)


def main(folder: Path) -> None:
    _logs(folder)
    lengths = {"10 min": 600, "1 h": 3600, "10 h": 36_000}
    models, rows = {name: folder / f"{seconds}.npz" for name, seconds in lengths.items()}, []
    for name, seconds in lengths.items():
        note(f"{name} of flight")
        bag, rounds = folder / str(seconds), 3 if seconds <= 3600 else 1
        write_flight(bag, FlightSettings(seed=6000), seconds, ["odom", "setpoint"])
        options = ["-o", models[name], "--setpoint", "/setpoint"]
        training, memory = _run(*_OKPCA, "train", bag, *options, rounds=rounds)
        scoring, _ = _run(*_OKPCA, "score", models[name], bag, rounds=rounds)
        bare, _ = _run(sys.executable, "-c", _BARE_LOOP, bag, rounds=rounds)
        size = f"{models[name].stat().st_size / 2**20:.2f} MiB"
        rows.append(
            [
                name,
                f"{training:.1f} s",
                f"{memory:.0f} MiB",
                size,
                f"{scoring:.1f} s",
                f"{bare:.1f} s",
            ]
        )
    table(["Flight", "Training", "Its memory", "Model", "Scoring", "Bare rosbags loop"], rows)
    ours, _ = _run(*_OKPCA, "--help", rounds=7)
    empty, _ = _run(sys.executable, "-c", "pass", rounds=7)
    print(f"okpca --help takes {ours:.2f} s, and an empty Python {empty:.2f} s.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
