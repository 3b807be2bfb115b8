"""When each message of a batch came, whatever the middleware notes and whichever clock is used."""

from collections.abc import Mapping, Sequence


class ReceiptTimes:
    """All times are in ns. `wall` is this computer's clock, and `node` the node's."""

    def __init__(self, wall: int, node: int) -> None:
        self._wall, self._node = wall, node  # at the last take
        self._receipt_is_noted = False
        self._sender_offset = 0  # from the sender's clock to ours, with the time on the way

    def of_batch(
        self, infos: Sequence[Mapping[str, int]], start: int, wall: int, node: int | None = None
    ) -> list[int]:
        """For messages taken between `start` and `wall`. Give `node` if its time is simulated."""
        times = [info["received_timestamp"] for info in infos]
        # Cyclone DDS gives the time of taking instead, or 0 on Humble.
        self._receipt_is_noted |= any(0 < time < start for time in times)
        if times and not self._receipt_is_noted:
            times = self._spaced_as_sent([info["source_timestamp"] or wall for info in infos], wall)
        if node is not None:
            times = self._simulated(times, wall, node)
        self._wall, self._node = wall, node or 0
        return times

    def _spaced_as_sent(self, sent: list[int], wall: int) -> list[int]:
        """The sender's clock may be wrong: shift it no more than puts the batch in its interval."""
        least, most = self._wall - min(sent), wall - max(sent)
        self._sender_offset = min(max(self._sender_offset, least), most)
        return [max(time + self._sender_offset, min(self._wall, wall)) for time in sent]

    def _simulated(self, times: list[int], wall: int, node: int) -> list[int]:
        speed, earliest = 1.0, 0
        if self._node:  # The clock reads 0 until the first /clock, and that jump is not its speed.
            speed = max(node - self._node, 0) / max(wall - self._wall, 1)
            earliest = min(self._node, node)
        return [max(node - round((wall - time) * speed), earliest) for time in times]
