import numpy as np
import pytest

import okpca_ros
from okpca_ros.workflows import spectrum
from okpca_ros.workflows.spectrum import Spectrum
from test.report.vehicle import RATE, ROTOR, multirotor
from test.workflows.flights import rows


def power(found):
    return np.sum(found.density) * found.frequencies[0]


def test_the_spectrum_finds_the_rotor_and_its_power(rotor_model):
    spectra = okpca_ros.score(rotor_model, multirotor(3, 40, shaky_at=20)).spectra
    healthy = Spectrum(**rotor_model.provenance["spectrum"])
    for found in (healthy, *spectra.values()):
        assert found.rate == pytest.approx(RATE)
        assert found.frequencies[np.argmax(found.density)] == pytest.approx(ROTOR, abs=1.6)
    assert power(spectra["alarm"]) == pytest.approx(3 * 3.0**2 / 2, rel=0.1)  # on three axes
    assert power(spectra["rest"]) == pytest.approx(power(healthy), rel=0.2)


def test_a_long_flight_keeps_a_bounded_sample_of_all_its_length(rotor_model, monkeypatch):
    monkeypatch.setattr(spectrum, "_MOST_SEGMENTS", 16)
    kept, of_verdicts = [], spectrum.SpectrumTap.of_verdicts

    def noting(tap, verdicts):
        kept.append(len(tap._segments))
        return of_verdicts(tap, verdicts)

    monkeypatch.setattr(spectrum.SpectrumTap, "of_verdicts", noting)
    assert len(okpca_ros.score(rotor_model, multirotor(3, shaky_at=35)).spectra) == 2
    assert 8 <= kept[0] <= 16


def test_the_ground_and_a_slow_imu_give_no_spectrum(rotor_model):
    columns = multirotor(1, shaky_at=30)
    model = okpca_ros.train(columns | {"pz": 1.0 * (columns["time"] < 30)}, when="pz>0.5")
    assert power(Spectrum(**model.provenance["spectrum"])) < 0.1
    assert okpca_ros.score(rotor_model, rows(multirotor(3), slice(None, None, 4))).spectra == {}
