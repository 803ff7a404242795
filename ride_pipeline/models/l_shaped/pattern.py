"""The pattern that a timetable repeats."""

import numpy as np

from ride_pipeline.gold.arrays import DAY, Ids, Indices, Times

LONGEST_PERIOD_SEC = 7200
_STRICT_SEC = 45  # under a minute, so that a period a minute off does not fit as well
_LENIENT_SEC = 90  # once the period is known, a train may be planned a minute off
_NEARLY_AS_OFTEN = 0.9


def find_period(service: Ids, planned: Times) -> int | None:
    """Find the shortest period, in seconds, after which a service comes again nearly as often as after any other.

    Both arguments have a value for each run of one day. None if most runs are not repeated.
    """
    span = int(np.ptp(planned)) if len(planned) else 0
    periods = range(60, min(LONGEST_PERIOD_SEC, span * 2 // 3) + 1, 60)
    shares = np.zeros(len(periods))
    for n, period in enumerate(periods):
        shares[n] = (_repeated(service, planned, period, _STRICT_SEC)[planned >= planned.min() + period] >= 0).mean()
    if shares.max(initial=0) < 0.5:
        return None
    return periods[np.argmax(shares >= _NEARLY_AS_OFTEN * shares.max())]


def places_in_pattern(service: Ids, planned: Times, period: int | None) -> Ids:
    """A number for each run, equal for those that repeat each other. In a regular timetable, k modulo M."""
    place = np.arange(len(planned))
    if period:
        earlier = _repeated(service, planned, period, min(_LENIENT_SEC, period // 3))
        place = np.where(earlier >= 0, earlier, place)
        while (place[place] != place).any():
            place = place[place]
    return np.asarray(np.unique(place, return_inverse=True)[1])


def _repeated(service: Ids, planned: Times, period: int, slack: int) -> Indices:
    """For each run, the one of the same service a period earlier, or -1."""
    keys = service.astype(np.int64) * 100 * DAY + planned - planned.min()
    order = np.argsort(keys, kind="stable")
    found = order[np.searchsorted(keys[order], keys - period - slack)]
    return np.where(np.abs(keys - period - keys[found]) <= slack, found, -1)
