"""Released modules and names keep importing from where they were, with a DeprecationWarning."""

import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_ROOT = "okpca_ros."

# Old to new: a whole module, or one `module:name`.
MOVED = {
    "cli.card": "report.card",
    "cli.config_file": "workflows.config_file",
    "cli.fleet": "workflows.running.fleet",
    "cli.labels": "workflows.labels",
    "cli.report": "report",
    "cli.report.axes": "retired.svg_axes",
    "cli.report.charts": "retired.svg_charts",
    "cli.report.page": "report.page",
    "cli.scoring_run": "cli.score",
    "cli.threads": "workflows.running.threads",
    "cli.training_run": "cli.train",
    "core.machine_code": "retired.machine_code",
    "core.machine_code.background": "core.background",
    "core.machine_code.cache": "retired.machine_code.cache",
    "core.machine_code.exporting": "retired.machine_code.exporting",
    "core.machine_code.loading": "retired.machine_code.loading",
    "core.machine_code.signatures": "retired.machine_code.signatures",
    "detection.binning": "signals.binning",
    "detection.cleaning": "signals.cleaning",
    "detection.clocks": "signals.clocks",
    "detection.evaluation": "workflows.evaluation",
    "detection.frontend": "signals.frontend",
    "detection.gate": "signals.gating.gate",
    "detection.holding": "signals.holding",
    "detection.joining": "signals.joining",
    "detection.presets": "signals.presets",
    "detection.samples": "signals.samples",
    "detection.segments": "signals.segments",
    "detection.sources": "signals.sources",
    "detection.trajectories": "signals.trajectories",
    "nodes.markers": "nodes.watching.markers",
    "nodes.status": "nodes.watching.status",
    "nodes.watch": "nodes.watching.live_monitor",
    "recordings.bag": "recordings.bags.bag",
    "recordings.bag_writer": "recordings.bags.bag_writer",
    "recordings.compression": "recordings.bags.compression",
    "recordings.crazyflie": "recordings.logs.crazyflie",
    "recordings.csv_log": "recordings.logs.csv_log",
    "recordings.csv_numbers": "recordings.logs.csv_numbers",
    "recordings.csv_text": "recordings.logs.csv_text",
    "recordings.csv_time": "recordings.logs.csv_time",
    "recordings.decoding": "recordings.messages.decoding",
    "recordings.definitions": "recordings.messages.definitions",
    "recordings.encoding": "recordings.messages.encoding",
    "recordings.extraction": "workflows.extraction",
    "recordings.incidents": "recordings.bags.incidents",
    "recordings.layout": "recordings.messages.layout",
    "recordings.live_bag": "recordings.bags.live_bag",
    "recordings.mcap_storage": "recordings.bags.mcap_storage",
    "recordings.ros1_bag": "recordings.bags.ros1_bag",
    "recordings.ros2_bag": "recordings.bags.ros2_bag",
    "recordings.scoring": "workflows.scoring",
    "recordings.sqlite_storage": "recordings.bags.sqlite_storage",
    "recordings.ulog": "recordings.logs.ulog",
    "detection.calibration": "retired.calibration",
    "detection.features": "retired.features",
    "detection.residuals": "retired.residuals",
    "detection.residuals.comparing": "retired.residuals.comparing",
    "detection.residuals.compiled_steps": "retired.residuals.compiled_steps",
    "detection.residuals.fitting": "retired.residuals.fitting",
    "detection.residuals.holding_out": "retired.residuals.holding_out",
    "detection.residuals.judge": "retired.residuals.judge",
    "detection.residuals.limits": "retired.residuals.limits",
    "detection.residuals.memory": "retired.residuals.memory",
    "detection.residuals.numpy_steps": "retired.residuals.numpy_steps",
    "detection.residuals.predictor": "retired.residuals.predictor",
    "detection.residuals.routine": "retired.residuals.routine",
    "detection.residuals.sensitivity": "retired.residuals.sensitivity",
    "detection.residuals.storage": "retired.residuals.storage",
    "detection.residuals.sweeps": "retired.residuals.sweeps",
    "detection.view_judge": "retired.view_judge",
    "nodes.watching.ladder": "retired.ladder",
    "recordings.choosing.fallbacks": "retired.choosing.fallbacks",
    "recordings.choosing.sifting": "retired.choosing.sifting",
    "signals.gating.flight_signs": "retired.flight_signs",
    "workflows.fallbacks": "retired.fallbacks",
    "cli.options:check_replaceable": "files:check_replaceable",
    "cli.progress:counts": "phrases:counts",
    "cli.progress:duration": "phrases:duration",
    "cli.progress:rate": "phrases:rate",
    "detection.calibration:Piece": "retired.calibration:RecordedStretch",
    "detection.clocks:Stamper": "signals.clocks:StampFiller",
    "detection.holding:Holder": "signals.holding:HeldTopic",
    "detection.model:Gauge": "retired.window_scorer:WindowMeter",
    "detection.segments:Cuts": "signals.segments:SegmentRules",
    "recordings.selection:bind": "recordings.binding:bind",
    "detection.model:WindowMeter": "retired.window_scorer:WindowMeter",
    "detection.model:WindowScorer": "retired.window_scorer:WindowScorer",
    "detection.model:as_table": "retired.window_scorer:as_table",
    "detection.model:history_of": "retired.window_scorer:history_of",
    "detection.views:default_shapes": "retired.window_scorer:default_shapes",
    "detection.views:routine_shape": "retired.window_scorer:routine_shape",
    "detection.screening:odd_recordings": "retired.screening:odd_recordings",
    "detection.screening:without_glitches": "retired.screening:without_glitches",
    "detection.training:Held": "retired.window_training:Held",
    "detection.training:Result": "retired.window_training:Result",
    "detection.training:train_window_model": "retired.window_training:train_window_model",
    "recordings.choosing.candidates:Candidate": "retired.choosing.candidates:Candidate",
    "recordings.choosing.candidates:find_candidates": "retired.choosing.candidates:find_candidates",
    "recordings.choosing.candidates:find_cues": "retired.choosing.candidates:find_cues",
    "signals.gating.airborne:AirborneLatch": "retired.airborne_latch:AirborneLatch",
    "nodes.watch:Watch": "nodes.watching.live_monitor:LiveMonitor",
}
_LOST_NAMES = {old.partition(":")[0] for old in MOVED if ":" in old}


def _warn(old: str, new: str) -> None:
    text = f"{_ROOT}{old} is now {_ROOT}{new}".replace(":", ".")
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith((__name__, "importlib")):
        # The warnings module does not count the frames of the import machinery.
        frame, level = frame.f_back, level + ("_bootstrap" not in frame.f_code.co_filename)
    warnings.warn(text, DeprecationWarning, stacklevel=level)


def _forwarder(old: str) -> Callable[[str], Any]:
    def find(name: str) -> Any:
        if new := MOVED.get(f"{old}:{name}"):
            _warn(f"{old}:{name}", new)
            module, _, name = new.partition(":")
            return getattr(import_module(_ROOT + module), name)
        if old in MOVED:
            home = import_module(_ROOT + MOVED[old])
            if name == "__all__":
                renamed = [key.partition(":")[2] for key in MOVED if key.startswith(f"{old}:")]
                return [key for key in vars(home) if key[0] != "_"] + renamed
            return getattr(home, name)
        raise AttributeError(f"module {_ROOT + old!r} has no attribute {name!r}")

    return find


class _Finder:
    """Makes an empty module for each one that moved, and lets any look up the names it lost."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = fullname.removeprefix(_ROOT) if fullname.startswith(_ROOT) else ""
        if old in MOVED:
            package = any(key.startswith(f"{old}.") for key in MOVED)
            return ModuleSpec(fullname, self, is_package=package)  # type: ignore[arg-type]
        spec: Any = PathFinder.find_spec(fullname, path) if old in _LOST_NAMES else None
        if spec:
            spec.loader.create_module = self.create_module
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = _forwarder(spec.name.removeprefix(_ROOT))
        return module

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(_ROOT)
        _warn(old, MOVED[old])


def install() -> None:
    sys.meta_path.insert(0, _Finder())
