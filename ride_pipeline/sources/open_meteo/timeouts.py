"""How long Open-Meteo may take, and how to go on after it has taken longer.

The service prepares every location of a request before it sends a byte, and goes on when the client has hung up.
Until it is done, other requests from the same address wait in a queue, and past five they are refused.
"""

from pydantic import BaseModel, PositiveInt

from ride_pipeline.sources.http import client
from ride_pipeline.store.files import read_record, write_text
from ride_pipeline.store.folder import DataFolder

_CALLS_PER_TIMEOUT = 60  # a request gets the usual time-out once more for each so many calls


def timeout_for(calls: float) -> float:
    """Return the seconds for which a request of this many calls may be silent."""
    return client.TIMEOUT_SECONDS * (1 + calls / _CALLS_PER_TIMEOUT)


class _Abandoned(BaseModel):
    """The last request, if it timed out."""

    points: PositiveInt
    at: float  # in epoch seconds
    pause: float  # the seconds from then for which the service is left to finish it


class Pace:
    """How many points the next request asks for, and when. A time-out is remembered until a request is answered."""

    def __init__(self, folder: DataFolder, most_points: int) -> None:
        self._file = folder.state / "open-meteo-timeout.json"
        self._abandoned, self._most = read_record(self._file, _Abandoned), most_points
        self.points = min(_half(self._abandoned.points), most_points) if self._abandoned else most_points

    def pause(self, now: float) -> float:
        """Return the seconds to wait before the next request."""
        last = self._abandoned
        return max(last.pause - max(now - last.at, 0), 0) if last else 0

    def timed_out(self, points: int, calls: float, now: float) -> None:
        self.points = self._most = _half(points)
        self._abandoned = _Abandoned(points=points, at=now, pause=timeout_for(calls))
        write_text(self._file, self._abandoned.model_dump_json())

    def answered(self) -> None:
        """Requests grow again after an earlier run's time-out, but not after one of this run."""
        self.points, self._abandoned = min(2 * self.points, self._most), None
        self._file.unlink(missing_ok=True)


def _half(points: int) -> int:
    return max(points // 2, 1)
