"""Which raw file each service day comes from. It is always exactly one."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.text import counted, first_few
from ride_pipeline.sources.raw import RawFile, raw_files
from ride_pipeline.sources.source import Incoming
from ride_pipeline.store.folder import DataFolder


@dataclass(frozen=True)
class DayRule:
    """Chooses the raw file for each service day: that of the last of `kinds`, and then the latest to arrive.

    A sidecar's `details["days"]` has the file's rows by ISO date.
    """

    kinds: tuple[str, ...]

    def files(self, folder: DataFolder, month: str = "") -> dict[str, RawFile]:
        """The file that each service day comes from, by ISO date and in order, for one month or for all."""
        files = (raw for kind in self.kinds for raw in raw_files(folder, kind))
        return dict(sorted({day: raw for raw in files for day in raw.details["days"] if day.startswith(month)}.items()))

    def check(self, incoming: Incoming, kind: str, rows: Mapping[str, int]) -> list[str]:
        """Refuse a file that leaves a day with under half its rows. Else return notes on the days that it meets."""
        held = {day: raw for day, raw in self.files(incoming.folder).items() if day in rows}
        unused = [day for day, raw in held.items() if self.kinds.index(raw.kind) > self.kinds.index(kind)]
        replaced = {day: raw.details["days"][day] for day, raw in held.items() if day not in unused}
        if (lost := {day: now for day, now in replaced.items() if 2 * rows[day] < now}) and not incoming.replace:
            shown = first_few([f"{day} from {now:,} to {rows[day]:,}" for day, now in lost.items()])
            raise RideError(
                f"{incoming.name} would leave {counted(len(lost), 'day')} with under half the rows, and "
                f"{counted(sum(now - rows[day] for day, now in lost.items()), 'row')} would be lost ({shown}). "
                "To take it anyway, use `ride ingest --replace`."
            )
        notes = [f"It replaces {counted(len(replaced), 'day')}."] if replaced else []
        if unused:
            notes.append(f"It is not used for {first_few(unused)}, which a {held[unused[0]].kind} file covers.")
        return notes


def span(days: Collection[str]) -> str:
    return min(days) if len(days) == 1 else f"{min(days)} to {max(days)}"
