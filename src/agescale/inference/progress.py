"""Progress lines for long loops. Many jobs share one terminal, so there is no bar."""

import logging
import time

log = logging.getLogger(__name__)


class Progress:
    """Call with the work done so far; logs it, with the time left, every `interval` seconds."""

    def __init__(self, label: str, total: float, done: float = 0, interval: float = 10.0) -> None:
        self._label, self._total, self._first, self._interval = label, total, done, interval
        self._started = self._shown = time.monotonic()

    def __call__(self, done: float) -> None:
        now = time.monotonic()
        if now - self._shown >= self._interval and done > self._first:
            self._shown = now
            left = (now - self._started) * (self._total - done) / (done - self._first)
            log.info("%s: %.0f%%, about %.0f s left", self._label, 100 * done / self._total, left)
