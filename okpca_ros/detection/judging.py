"""What the monitor asks of any model that judges bins."""

from typing import Any, Protocol

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import AlarmLogic
from okpca_ros.signals.samples import Bins
from okpca_ros.signals.sources import Inputs

# Between two flights: so many bins with the gate shut, with no data at all, or back in time.
_LANDED, _ABSENT, _REWOUND = 30, 600, 100


def starts_flight(shut: int, missing: int) -> bool:
    """Whether a stretch is a new flight, by the bins since the last that were shut or missing."""
    return shut >= _LANDED or not -_REWOUND < missing < _ABSENT


class Judge(Protocol):
    """The state of one recording's judgement."""

    @property
    def parts(self) -> tuple[str, ...]:
        """Those that it watches: the columns of `Verdicts.part_scores`."""

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why flight may be unfamiliar: the columns of `Verdicts.unfamiliar`."""

    @property
    def unbroken(self) -> int:
        """The bins since the last break."""

    def interrupt(self) -> None:
        """The next bin does not follow the last."""

    def take_off(self) -> None:
        """The next bin starts a new flight."""

    def rebaseline(self) -> None:
        """Take the vehicle as it is from now on for healthy, until this flight ends."""

    def verdicts(self, bins: Bins, times: Array, logic: AlarmLogic) -> tuple[Array, ...]:
        """For those last bins that can be judged: the columns of `Verdicts` from `scores` on."""


class BinScorer(Protocol):
    @property
    def history(self) -> int:
        """The bins behind the first verdict."""

    @property
    def longest_hole(self) -> int:
        """The missing bins that are no break."""

    @property
    def error_limit(self) -> float:
        """Of R."""

    def judge(self, inputs: Inputs, live: bool) -> Judge: ...

    def entries(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Its part of a model's card, and its arrays."""
