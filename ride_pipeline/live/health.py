"""What is wrong with the service, for `/health`, the log and the webhook."""

import logging
import time

from ride_pipeline.pipeline.alerts import tell_of_service
from ride_pipeline.store.folder import DataFolder

STALE_POLLS = 5
WITHDRAWN_SEC = 300  # stale forecasts are served for this long, marked and under their own timestamp

log = logging.getLogger(__name__)


class Health:
    """It goes by this machine's clock, so a poll that hangs counts too."""

    def __init__(self, folder: DataFolder, poll_sec: float) -> None:
        self._folder, self._allowed_sec = folder, STALE_POLLS * poll_sec
        self._advanced: float | None = None
        self._faults: dict[str, str] = {}  # by part: feed, timetable, recording, model or scores
        self._started, self._told = time.monotonic(), set[str]()

    def advanced(self) -> None:
        self._advanced = time.monotonic()
        self.report("feed", None)

    def report(self, part: str, fault: str | None) -> None:
        """Note a part's fault, or that it has none. The log gets each change."""
        if fault != self._faults.get(part):
            log.warning("%s", fault) if fault else log.info("The %s is well again.", part)
            self._faults = {name: text for name, text in (self._faults | {part: fault}).items() if text}

    @property
    def age_sec(self) -> float:
        """The time since the feed's timestamp last advanced."""
        return time.monotonic() - (self._advanced or self._started)

    @property
    def cause(self) -> str | None:
        """Why there are no current forecasts, or None if there are."""
        if self._advanced and self.age_sec <= self._allowed_sec:
            return None
        why = self._faults.get("feed") or (None if self._advanced else self._faults.get("timetable"))
        if self._advanced:
            return f"The feed's timestamp has not advanced for {self.age_sec:.0f} s. {why or ''}".strip()
        return f"No poll has been published yet. {why or 'The service is starting.'}"

    @property
    def withdrawn(self) -> bool:
        return self.age_sec > self._allowed_sec + WITHDRAWN_SEC

    @property
    def warnings(self) -> list[str]:
        return list(self._faults.values())

    def tell(self) -> None:
        """Post to the webhook when a part has gone wrong, and when all are well again. A short outage is no news."""
        problems = {part: fault for part, fault in self._faults.items() if part != "feed"}
        if (self._advanced or "feed" in self._faults) and self.age_sec > self._allowed_sec and self.cause:
            problems["feed"] = self.cause
        news = problems.keys() - self._told or (self._told and not problems)
        if not news or tell_of_service(self._folder, list(problems.values())):
            self._told = set(problems) if news or problems else self._told
