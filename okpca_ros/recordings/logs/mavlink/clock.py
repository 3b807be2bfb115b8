"""Stamps for one vehicle's packets, from what came before them alone.

A radio delays and bunches packets, and a replay may be of any speed, so stamps follow the vehicle's
clock. The time of receipt only sets that, once after each boot, and by whole seconds so that the
bins fall alike. A message with no time takes it from the last one that had one.
"""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled
from okpca_ros.recordings.base import from_microseconds
from okpca_ros.recordings.logs.mavlink import dialect
from okpca_ros.recordings.logs.mavlink.packets import Packets
from okpca_ros.signals.guards.stamp_wraps import WRAP
from okpca_ros.signals.samples import SECOND

DROPPED = -1  # in place of a stamp
_RESTART = 10 * SECOND  # A step of the vehicle's clock against ours, as at a reboot.
_NEAR = 3 * SECOND  # Two times on one clock differ by less, with a radio's delays.
_SILENCE = 2 * SECOND  # without a time from the vehicle, after which ours must do
_LEAST_REBOOT = 5 * SECOND  # from the last packet to the first after a reboot
_LATE_PACKETS = 100  # behind the newest, of the 256 sequence numbers
_LATE_TIME = SECOND  # after the newest

_NO_TIME, _BOOT_TIME, _OTHER_TIME = range(3)
# The newest time since boot, its receipt and what makes a stamp of it; the same for a time that
# did not fit; the count and receipt of the newest packet.
_BOOT, _RECEIVED, _OFFSET, _ODD_BOOT, _ODD_RECEIVED, _ODD_OFFSET, _COUNT, _COUNTED_AT = range(8)
_LAST_COUNT, _LAST_STAMP, _LAST_EXACT, _LAST_KEY = range(4)  # of each kind of message


@compiled
def _count(sequence: int, key: int, received: int, boot: int, state: Array, keys: Array) -> int:
    """The sequence number without its wraps, or DROPPED for a copy of a recent packet."""
    behind = (state[_COUNT] - sequence) % 256
    soon = abs(received - state[_COUNTED_AT]) < _LATE_TIME
    if behind < _LATE_PACKETS and soon and -_NEAR < boot - state[_BOOT] < _LATE_TIME:
        if keys[sequence] == key:
            return DROPPED
        count = state[_COUNT] - behind
    else:
        count = state[_COUNT] = state[_COUNT] + 256 - behind
        state[_COUNTED_AT] = received
    keys[sequence] = key
    return int(count)


@compiled
def _by_receipt(received: int, state: Array) -> int:
    """The stamp that the time since the vehicle last told its own would give."""
    if not state[_RECEIVED]:
        return received
    return int(state[_BOOT] + state[_OFFSET] + max(received - state[_RECEIVED], 0))


@compiled
def _estimate(received: int, last_stamp: int, state: Array) -> int:
    """For a message with no time, whose kind was last stamped so."""
    newest = state[_BOOT] + state[_OFFSET]
    if state[_RECEIVED] and (last_stamp < newest or received - state[_RECEIVED] < _SILENCE):
        return int(newest)
    return _by_receipt(received, state)


@compiled
def _whole_seconds(time: int) -> int:
    return -(-time // SECOND) * SECOND


@compiled
def _follow(boot: int, received: int, state: Array) -> bool:
    """Move the clock on, and say whether this time is on it. Two that agree start a new clock."""
    step = boot - state[_BOOT]
    if not state[_RECEIVED]:
        state[_OFFSET], step = _whole_seconds(received - boot), 0
    elif abs(step) > _NEAR and abs(received - state[_RECEIVED] - step) > _RESTART:
        if not (state[_ODD_RECEIVED] and 0 < boot - state[_ODD_BOOT] < _NEAR):
            # A clock that is ahead of ours keeps its offset: the data comes faster than life.
            least = state[_BOOT] + state[_OFFSET] + (step if step > 0 else _LEAST_REBOOT)
            state[_ODD_BOOT], state[_ODD_RECEIVED] = boot, received
            state[_ODD_OFFSET] = _whole_seconds(max(_by_receipt(received, state), least) - boot)
            return False
        step = 0
        state[_OFFSET] = state[_ODD_OFFSET]
    if step >= 0:
        state[_BOOT], state[_RECEIVED] = boot, max(received, 1)
    state[_ODD_RECEIVED] = 0
    return True


@compiled
def _stamp(
    received: Array,
    kinds: Array,
    sequences: Array,
    checksums: Array,
    clocks: Array,
    times: Array,
    state: Array,
    keys: Array,
    latest: Array,
    stamps: Array,
) -> None:
    for row in range(len(received)):
        last, key, time = latest[kinds[row]], kinds[row] << 16 | checksums[row], times[row]
        boot = time if clocks[row] == _BOOT_TIME else state[_BOOT]
        count = _count(sequences[row], key, received[row], boot, state, keys)
        stamps[row] = DROPPED
        if count < last[_LAST_COUNT]:
            continue
        stamp, exact = _estimate(received[row], last[_LAST_STAMP], state), False
        if clocks[row] == _BOOT_TIME:
            exact = _follow(time, received[row], state)
            if not exact and last[_LAST_EXACT]:  # from long ago, or the first after a reboot
                continue
        elif clocks[row] == _OTHER_TIME and state[_RECEIVED]:
            now = _by_receipt(received[row], state) - state[_OFFSET]
            if time < WRAP:  # It may have 32 bits.
                time += (now - time + WRAP // 2) // WRAP * WRAP
            exact = state[_BOOT] - _NEAR < time < now + _NEAR
        elif clocks[row] == _OTHER_TIME and not last[_LAST_COUNT]:
            last[_LAST_COUNT] = count  # The clock is not set yet. By its next, it mostly is.
            continue
        if exact:
            stamp = time + state[_OFFSET]
            if stamp < last[_LAST_EXACT] or (stamp == last[_LAST_EXACT] and key == last[_LAST_KEY]):
                continue
            last[_LAST_EXACT], last[_LAST_KEY] = stamp, key
        elif 0 < last[_LAST_STAMP] - stamp < _NEAR:
            stamp = last[_LAST_STAMP]
        stamps[row], last[_LAST_STAMP], last[_LAST_COUNT] = stamp, stamp, count


class VehicleClock:
    def __init__(self) -> None:
        self._state = np.zeros(_COUNTED_AT + 1, np.int64)
        self._state[_COUNT] = 256  # Late packets count back from here.
        self._keys = np.full(256, -1, np.int64)  # the kind and checksum under each sequence number
        self._latest = np.zeros((len(dialect.NAMES), _LAST_KEY + 1), np.int64)

    @property
    def sent(self) -> int:
        """Grows by one for each packet that the vehicle has numbered, whether it came or not."""
        return int(self._state[_COUNT])

    def push(self, packets: Packets, by_kind: dict[int, Array]) -> Array:
        """DROPPED for a copy, and for a packet that a newer one of its kind has overtaken."""
        clocks, times, stamps = np.zeros((3, len(packets)), np.int64)
        for kind, rows in by_kind.items():
            if name := dialect.time_field(kind):
                own, since_boot = packets[rows].field(kind, name), name == dialect.BOOT_TIME
                clocks[rows] = _BOOT_TIME if since_boot else _OTHER_TIME
                times[rows] = from_microseconds(own.astype(np.uint64)) * (1000 if since_boot else 1)
        kinds, sequences, checksums = (
            packets.headers[name].astype(np.int64) for name in ("kind", "sequence", "checksum")
        )
        told = (packets.received, kinds, sequences, checksums, clocks, times)
        _stamp(*told, self._state, self._keys, self._latest, stamps)
        return stamps
