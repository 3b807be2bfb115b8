"""From the indicators over their limits to a part, a finding and advice."""

import math

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import Diagnosis
from okpca_ros.detection.parts.calibration import Calibration
from okpca_ros.detection.parts.comparing import Comparison
from okpca_ros.detection.parts.indicators import ADVICE, MULTIPLE, PERCENT, TIMES
from okpca_ros.detection.parts.readings import CHANNEL, role_columns
from okpca_ros.phrases import amount
from okpca_ros.signals.sources import Inputs

_UNSTEADY = ("gyro swing", "rate swing", "attitude error", "rate error")
_EFFECT_WEIGHT = 0.01  # An effect is named only where no cause is over its limit.


def in_unit(change: float, unit: str) -> tuple[float, str]:
    """A residual as the size that people read, and the unit of that."""
    if unit == PERCENT:
        return 100 * math.expm1(min(change, 50)), PERCENT
    if unit == TIMES:
        return math.exp(min(change, 50)), TIMES
    return (1 + change, TIMES) if unit == MULTIPLE else (change, unit)


class Names:
    """What the columns are called, for the channels of these inputs."""

    def __init__(self, calibration: Calibration, inputs: Inputs) -> None:
        layout, carried = calibration.layout, role_columns(inputs)
        self.members, self.parts = [], []
        # Each column's blame falls on the channels that it measures, and most on its own.
        self.blame = np.zeros((len(layout.columns), len(inputs.channels)))
        for place, column in enumerate(layout.columns):
            own, name = layout.roles[column.roles[0]], column.name
            if own.startswith(CHANNEL) and own in carried:
                name = inputs.channels[carried[own][0]]
            self.members.append(name)
            self.parts.append(column.indicator.part.format(name=name))
            measured = list(column.roles)
            if own not in carried and calibration.dynamics:
                measured = calibration.dynamics.places.tolist()[::-1]
            for rank, role in enumerate(measured):
                for channel in carried.get(layout.roles[role], [])[:1]:
                    self.blame[place, channel] += 1 / (1 + rank)


class Evidence:
    """For one alarm. Its first seconds tell the cause, as later all may be wrong at once."""

    def __init__(self, calibration: Calibration, names: Names) -> None:
        self._calibration, self._names = calibration, names
        layout = calibration.layout
        self._weights = np.where(layout.flags("effect"), _EFFECT_WEIGHT, 1.0)
        self._weights[layout.flags("bounded")] *= _EFFECT_WEIGHT  # Nearly any fault raises R.
        self._unsteady = [column.indicator.key in _UNSTEADY for column in layout.columns]
        self._left = int(calibration.rules.spans[-1])
        self._signed, self._sizes, self._bins = np.zeros((3, len(layout.columns)))

    @property
    def _votes(self) -> Array:
        return np.abs(self._signed) + 1e-12 * self._bins * self._weights

    @property
    def complete(self) -> bool:
        return not self._left

    def add(self, found: Comparison, row: int) -> None:
        """Take in a verdict that is over the limit."""
        self._left -= 1
        over = np.flatnonzero((found.scores[row] > 1) & ~self._calibration.warns)
        self._bins[over] += 1
        gains = self._calibration.gains
        for column in over.tolist():
            changes = np.nan_to_num(found.changes[row, :, :, column])
            shares = np.abs(changes) * gains[:, :, column]
            against, span = np.unravel_index(shares.argmax(), shares.shape)
            change = changes[against, span] * found.widths[row, span, column]
            self._sizes[column] += change
            vote = self._weights[column] * (1 + math.log(found.scores[row, column])) ** 2
            self._signed[column] += math.copysign(vote, change)  # An offset keeps its sign.

    @property
    def blame(self) -> Array:
        """For each channel."""
        shares = (self._votes / self._votes.max()) ** 2
        shares[self._cause()] += 2
        return shares @ self._names.blame

    def _cause(self) -> int:
        """The column with most votes, unless an oscillation explains it.

        That throws every sensor and motor about, but no one motor all the time, and it turns the
        vehicle far more than it shakes it.
        """
        best, columns = int(self._votes.argmax()), self._calibration.layout.columns
        sizes = self._sizes / np.maximum(self._bins, 1)
        for rival in np.flatnonzero(self._bins * self._unsteady).tolist():
            if columns[best].indicator.part.startswith("motor"):
                explains = self._bins[rival] > self._bins[best]
            elif columns[rival].indicator.effect:
                explains = False
            elif columns[best].indicator.unit == TIMES:
                # The autopilot's own measure grows less than the gyro's.
                lead = math.log(2 if columns[best].indicator.key == "vibration" else 1)
                explains = sizes[rival] > sizes[best] + lead
            else:
                explains = 2 * self._bins[rival] > self._bins[best]
            best = rival if explains else best
        return best

    def diagnosis(self) -> Diagnosis:
        calibration, place = self._calibration, self._cause()
        indicator, name = calibration.layout.columns[place].indicator, self._names.members[place]
        change = float(self._sizes[place] / self._bins[place])
        size, unit = in_unit(change, indicator.unit)
        if not indicator.floor:  # Yes or no, so its size is a time: half a span, and since then.
            lasted = calibration.rules.spans[indicator.quickest] / 2 + self._bins[place]
            size, unit = lasted * calibration.step, "s"
        words = {"name": name, "size": f"{amount(abs(size))} {unit}".strip()}
        finding = indicator.finding.format(more="more" if change > 0 else "less", **words)
        advice = indicator.advice or ADVICE[indicator.part.removesuffix(" {name}")]
        return Diagnosis(self._names.parts[place], finding, advice.format(**words), place)
