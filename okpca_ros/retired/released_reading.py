"""Logs as models of formats 1 and 2 were trained on them, so that their scores stay the same."""

from okpca_ros.recordings.base import LoadedRecording, Recording


def as_released(recording: Recording) -> Recording:
    """Instance 0 in place of the one in use, and telemetry on clocks fitted to the whole log."""
    if not isinstance(recording, LoadedRecording):
        return recording
    if any(msgtype.startswith("mavlink/") for msgtype in recording.types.values()):
        from okpca_ros.retired.telemetry_log import WholeTelemetryLog

        return WholeTelemetryLog(recording.path)
    for topic, table in list(recording.tables.items()):
        name = topic.removesuffix("_0")
        if recording.types.get(name) == recording.types[topic]:
            recording.tables[name] = table
    return recording
