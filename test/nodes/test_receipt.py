import numpy as np
import pytest

from okpca_ros.nodes.receipt import ReceiptTimes

MS, TODAY = 10**6, 1_800_000_000 * 10**9
CAME = TODAY + MS + 7 * MS * np.arange(140)
MIDDLEWARES = {
    "Fast DDS": lambda came, taken: came,
    "Cyclone DDS on Jazzy": lambda came, taken: taken,
    "Cyclone DDS on Humble": lambda came, taken: 0,
}


def times_given(noted, sender_error=0, clock=lambda wall: None):
    """Of messages that come every 7 ms, and are taken every 50 ms."""
    receipts, times = ReceiptTimes(TODAY, 0), []
    for wall in range(TODAY + 50 * MS, TODAY + 1001 * MS, 50 * MS):
        batch = CAME[(wall - 50 * MS < CAME) & (wall >= CAME)].tolist()
        infos = [
            {"source_timestamp": came + sender_error, "received_timestamp": noted(came, wall)}
            for came in batch
        ]
        times += receipts.of_batch(infos, wall, wall, clock(wall))
    return np.array(times)


@pytest.mark.parametrize("middleware", MIDDLEWARES)
@pytest.mark.parametrize("sender_error", [0, 3600_000 * MS, -TODAY + 1000 * MS])
def test_messages_keep_their_spacing_on_our_clock(middleware, sender_error):
    errors = times_given(MIDDLEWARES[middleware], sender_error) - CAME
    assert np.abs(errors).max() <= (7 * MS if sender_error else 0)
    assert np.ptp(errors[70:]) <= MS


@pytest.mark.parametrize("speed", [1, 4])
def test_the_first_reading_of_a_simulated_clock_is_not_its_speed(speed):
    start = 1_700_000_000 * 10**9
    times = times_given(MIDDLEWARES["Fast DDS"], clock=lambda wall: start + speed * (wall - TODAY))
    errors = times - start - speed * (CAME - TODAY)
    assert np.abs(errors[:8]).max() <= (speed - 1) * 50 * MS
    assert not errors[8:].any()
