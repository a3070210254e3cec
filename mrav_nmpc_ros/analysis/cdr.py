"""Reads many messages of one layout at once. Decoding them one by one is fifty times slower."""

import numpy as np

from mrav_nmpc_ros.arrays import Array

_LITTLE_ENDIAN = b"\x00\x01"
_PREAMBLE = 4


class Batch:
    """A cursor over messages of one length. Raises ValueError where their layouts differ."""

    def __init__(self, payloads: list[bytes]) -> None:
        if len(set(map(len, payloads))) != 1:
            raise ValueError("the messages differ in length")
        whole = np.frombuffer(b"".join(payloads), np.uint8).reshape(len(payloads), -1)
        if (whole[:, :2] != list(_LITTLE_ENDIAN)).any():
            raise ValueError("the messages are not little-endian CDR")
        self._bytes = whole[:, _PREAMBLE:]
        self._at = 0

    def header_stamps_s(self) -> Array:
        seconds, nanoseconds = self._take("<i4", 2).T
        self.skip_string()
        return seconds + nanoseconds * 1e-9

    def skip_string(self) -> None:
        self._take("u1", self._length())

    def doubles(self, count: int) -> Array:
        return self._take("<f8", count)

    def sequence(self) -> Array:
        return self.doubles(self._length())

    def _length(self) -> int:
        lengths = self._take("<u4", 1)
        if np.ptp(lengths):
            raise ValueError("the messages differ in the length of a field")
        return int(lengths[0, 0])

    def _take(self, kind: str, count: int) -> Array:
        if not count:  # an empty sequence is not padded
            return np.zeros((len(self._bytes), 0))
        size = np.dtype(kind).itemsize
        start = self._at + -self._at % size  # CDR aligns a value to its own size
        self._at = start + size * count
        if self._at > self._bytes.shape[1]:
            raise ValueError("the messages are too short")
        return np.ascontiguousarray(self._bytes[:, start : self._at]).view(kind)
