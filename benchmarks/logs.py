"""Reading and scoring ArduPilot's logs, beside a pymavlink loop that reads five of their messages.

    python -m benchmarks.logs FOLDER...

Each folder holds DataFlash logs or telemetry logs of one vehicle. Its first twelve are used.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.output import ROOT, note, table

_LOGS, _TRAINING_LOGS, _ROUNDS = 12, 3, 3
# The five messages that pymavlink reads, and the ten more that we read.
_MESSAGES = {
    ".bin": (
        "IMU,ATT,XKF1,RCOU,BAT",
        "IMU_1,RATE,VIBE,XKF2,XKF3,XKF4,CTUN,BARO,MAG,FLIGHT",
    ),
    ".tlog": (
        "RAW_IMU,ATTITUDE,GLOBAL_POSITION_INT,SERVO_OUTPUT_RAW,SYS_STATUS",
        "SCALED_IMU2,VIBRATION,EKF_STATUS_REPORT,NAV_CONTROLLER_OUTPUT,VFR_HUD,AHRS,"
        "LOCAL_POSITION_NED,SCALED_PRESSURE,GPS_RAW_INT,FLIGHT",
    ),
}
_PYMAVLINK = """
import sys
from pymavlink import mavutil
for path in sys.argv[2:]:
    log = mavutil.mavlink_connection(path)
    while log.recv_match(type=sys.argv[1].split(",")):
        pass
"""
_OURS = """
import sys
from okpca_ros.recordings.formats import open_recording
for path in sys.argv[2:]:
    with open_recording(path) as log:
        topics = set(sys.argv[1].split(",")) & set(log.types)
        for chunk in log.read({topic: log.fields(topic) for topic in topics}):
            pass
"""


def _processor_seconds(*words: object) -> float:
    """Of a whole process with its children, from the start of Python on."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, *map(str, words)]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if "Traceback" in result.stderr or "error:" in result.stderr:
        raise SystemExit(result.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _rows(logs: list[Path], model: Path) -> list[list[str]]:
    five, more = _MESSAGES[logs[0].suffix.lower()]
    _processor_seconds("-m", "okpca_ros", "train", *logs[:_TRAINING_LOGS], "-o", model)
    runs = {
        "pymavlink reads 5 messages": ("-c", _PYMAVLINK, five),
        "we read 15 topics": ("-c", _OURS, f"{five},{more}"),
        "`okpca score`": ("-m", "okpca_ros", "score", model),
    }
    commands = [(*words, *some) for words in runs.values() for some in (logs, logs[:1])]
    rounds = [[_processor_seconds(*words) for words in commands] for _ in range(_ROUNDS)]
    best = list(map(min, zip(*rounds, strict=True)))
    whole = best[::2]
    # What the logs after the first add, scaled to all of them.
    running = [(all_ - one) * len(logs) / (len(logs) - 1) for all_, one in zip(whole, best[1::2])]
    label = f"{len(logs)} {logs[0].suffix}, {sum(log.stat().st_size for log in logs) / 1e6:.0f} MB"
    return [
        [label, name, *(f"{n:.2f}" for n in (w, w / whole[0], r, r / running[0]))]
        for name, w, r in zip(runs, whole, running, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    rows = []
    for folder in parser.parse_args().folders:
        logs = sorted(log for log in folder.resolve().iterdir() if log.suffix.lower() in _MESSAGES)
        if len(logs) < 2:
            parser.error(f"{folder} holds fewer than two .bin or .tlog files")
        note(f"measuring {folder}")
        with tempfile.TemporaryDirectory() as scratch:
            rows += _rows(logs[:_LOGS], Path(scratch, "model.npz"))
    table(["Logs", "Work", "CPU s", "Share of pymavlink's", "Without start-up", "Share"], rows)


if __name__ == "__main__":
    main()
