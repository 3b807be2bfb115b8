"""The accelerometer's spectrum in flight. It is only shown, and never judged."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import ERROR
from okpca_ros.detection.monitor import Verdicts
from okpca_ros.signals.samples import SECOND, Bins, Samples
from okpca_ros.signals.sources import Inputs

_LEAST_RATE = 95.0  # Hz: a nominal 100. A slower IMU shows the flight's motion, and no rotor.
_LENGTH = 128  # samples in a segment, which gives 64 frequencies
_MOST_SEGMENTS = 1024  # spread evenly over a recording
_LEAST_SEGMENTS = 3
_UNEVEN = 0.1  # A segment that is longer or shorter than usual by this share has a gap.


class Spectrum(NamedTuple):
    """Power density in (m/s²)²/Hz, summed over the axes, at even steps up to half the rate."""

    rate: float
    density: list[float]

    @property
    def frequencies(self) -> Array:
        return np.linspace(0, self.rate / 2, len(self.density) + 1)[1:]


def _accelerometer(inputs: Inputs) -> tuple[str, dict[int, float]]:
    """Its topic, and the scale of each of its columns there."""
    for source in inputs.present:
        preset = source.kind
        axes: dict[str, tuple[str, float]] = {}
        # A preset that has an accelerometer gives its fields as they are.
        names = (*preset.channels, *source.fields)
        for role in inputs.roles_in(source):
            if role.name.startswith("accelerometer ") and "bias" not in role.name:
                axes.setdefault(role.name, (names[role.column], role.scale))
        found = {source.paths.index(p): scale for p, scale in axes.values() if p in source.paths}
        if found and source.rate >= _LEAST_RATE:
            return source.topic, found
    return "", {}


class SpectrumTap:
    """Keeps a bounded sample of the raw accelerometer from the chunks that pass."""

    def __init__(self, inputs: Inputs, wanted: bool = True) -> None:
        self._step = inputs.step
        self._topic, self._scales = _accelerometer(inputs) if wanted else ("", {})
        self._waiting: list[Samples] = []  # less than a segment
        self._segments: list[tuple[Array, Array]] = []  # stamps and values
        self._seen, self._stride = 0, 1

    def listen(self, chunks: Iterable[dict[str, Samples]]) -> Iterator[dict[str, Samples]]:
        for chunk in chunks:
            if self._scales and self._topic in chunk:
                self._take(Samples.concatenate([*self._waiting, chunk[self._topic]]))
            yield chunk

    def _take(self, samples: Samples) -> None:
        whole = len(samples) // _LENGTH * _LENGTH
        self._waiting = [samples[whole:]]
        for start in range(0, whole, _LENGTH):
            if self._seen % self._stride == 0:
                rows = samples[start : start + _LENGTH]
                stamps = np.where(rows.stamps, rows.stamps, rows.received)[[0, -1]]
                values = rows.values[:, list(self._scales)] * list(self._scales.values())
                self._segments.append((stamps, values))
            self._seen += 1
            if len(self._segments) > _MOST_SEGMENTS:
                self._segments, self._stride = self._segments[::2], 2 * self._stride

    def _spectrum(self, bins: Array) -> Spectrum | None:
        """Of the segments that lie in the bins with these indices, if there are enough."""
        if not self._segments:
            return None
        ends, values = map(np.array, zip(*self._segments))
        spans = (ends[:, 1] - ends[:, 0]) / SECOND
        inside = np.isin(ends // self._step, bins).all(axis=1)
        inside &= (np.abs(values) < 1e6).all(axis=(1, 2))  # which NaN is not
        usual = float(np.median(spans[inside])) if inside.any() else 0.0
        inside &= np.abs(spans - usual) < _UNEVEN * usual
        if inside.sum() < _LEAST_SEGMENTS or (rate := (_LENGTH - 1) / usual) < _LEAST_RATE:
            return None
        from scipy.signal import welch  # slow to import

        density = welch(values[inside], rate, nperseg=_LENGTH, axis=1)[1].sum(axis=2)
        return Spectrum(round(rate, 1), _rounded(np.median(density, axis=0)[1:]))

    def in_flight(self, bins: Bins) -> Spectrum | None:
        return self._spectrum(bins[bins.open].index) if len(bins) else None

    def of_verdicts(self, verdicts: Verdicts) -> dict[str, Spectrum]:
        """The spectra of the time in an alarm and of the rest, where there is enough of each."""
        bins = verdicts.stamps // self._step - 1  # A verdict's stamp is the end of its bin.
        in_alarm = verdicts.levels == ERROR
        found = {"alarm": self._spectrum(bins[in_alarm]), "rest": self._spectrum(bins[~in_alarm])}
        return {name: spectrum for name, spectrum in found.items() if spectrum}


def _rounded(density: Array) -> list[float]:
    return [float(f"{value:.3g}") for value in density]


def healthy_spectrum(spectra: Iterable[Spectrum | None]) -> dict[str, Any]:
    """For the provenance: the median of these, on the frequencies of the slowest."""
    if not (known := [spectrum for spectrum in spectra if spectrum]):
        return {}
    slowest = min(known, key=lambda spectrum: spectrum.rate)
    table = [np.interp(slowest.frequencies, each.frequencies, each.density) for each in known]
    return {"spectrum": {"rate": slowest.rate, "density": _rounded(np.median(table, axis=0))}}
