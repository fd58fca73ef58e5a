"""How fast a search goes, and how long it still has to go."""

from collections import deque
from time import monotonic

from ...amounts import rough, rough_time

_REMEMBERED = 400  # readings, one per unit; the rate is that of the later half
# Of the expected classes: the first are slow, and at the end only the estimate's error is left.
_LEAST_DONE, _MOST_DONE = 0.05, 0.85


class Pace:
    def __init__(self) -> None:
        self.expected: int | None = None  # classes in all, from the probes before the run
        self._readings: deque[tuple[float, int]] = deque(maxlen=_REMEMBERED)

    def read(self, classes: int) -> tuple[float | None, str]:
        """The share that is done, if it is known, and a note for the user."""
        self._readings.append((monotonic(), classes))
        (began, before), (now, _) = self._readings[len(self._readings) // 2], self._readings[-1]
        rate = (classes - before) / (now - began) if now > began else 0
        note = f"{classes:,} classes, {rough(round(rate))} a second"
        if not (self.expected and rate and _LEAST_DONE < classes / self.expected < _MOST_DONE):
            return None, f"{note}, time left unknown"
        return (
            classes / self.expected,
            f"{note}, {rough_time((self.expected - classes) / rate)} left",
        )
