"""The time that a solve may take."""

import time


class OutOfTimeError(Exception):
    """The time limit has passed. Whoever set it returns the best result so far."""


class Deadline:
    """A moment on the monotonic clock."""

    def __init__(self, seconds: float) -> None:
        self.start = time.monotonic()
        self.end = self.start + seconds

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.monotonic() - self.start

    @property
    def remaining(self) -> float:
        """Seconds left; negative once the deadline has passed."""
        return self.end - time.monotonic()

    def check(self) -> None:
        """Raise OutOfTimeError once the deadline has passed."""
        if self.remaining <= 0:
            raise OutOfTimeError
