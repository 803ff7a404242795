"""Pages saved from a web service, each of which says how many rows there are in all."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.text import counted

_TOTALS = ("total_count", "nhits")  # Opendatasoft's interfaces 2 and 1
_ROWS = ("results", "records")


@dataclass(frozen=True)
class Pages:
    """Pages of one query. A row that is on several of them counts once."""

    documents: list[dict[str, Any]]
    total: int
    records: list[Any]
    repeats: int  # the rows left out because another page has them

    @classmethod
    def of(cls, documents: Sequence[Any]) -> "Pages | None":
        """Join JSON documents into one query's pages, or return None unless all are pages."""
        totals = [_first(document, _TOTALS, int) for document in documents]
        pages = [_first(document, _ROWS, list) for document in documents]
        if not pages or None in totals or None in pages:
            return None
        taken, records, repeats = Counter[str](), [], 0
        for page in {json.dumps(page): page for page in pages}.values():  # a page that was saved twice is one page
            on_page = Counter[str]()
            for record in page:
                on_page[key := json.dumps(record, sort_keys=True)] += 1
                if on_page[key] > taken[key]:
                    taken[key] += 1
                    records.append(record)
                else:
                    repeats += 1
        return cls(list(documents), sum(set(totals)), records, repeats)

    @property
    def whole(self) -> bool:
        return len(self.records) == self.total

    def require_whole(self, name: str, trust_repeats: bool = False) -> None:
        """Refuse pages that lack rows. With `trust_repeats`, a row on two pages may count twice towards the total."""
        found, may_be_whole = len(self.records), len(self.records) + self.repeats == self.total
        if self.whole or (trust_repeats and may_be_whole):
            return
        if found > self.total:
            if len(self.documents) == 1:  # its total is wrong, but nothing is missing
                return
            raise RideError(
                f"{name}: these pages have {found:,} rows and say that there are {self.total:,}, so they are of "
                "several queries. Put the pages of each in a folder of their own."
            )
        message = (
            f"{name} has {found:,} of the {self.total:,} rows of its query, so rows are missing "
            f"({self.total - found:,}). Ingest all its pages together, or download the export as CSV."
        )
        if may_be_whole:
            message += (
                f" It repeats {counted(self.repeats, 'row')} on another page. "
                "If the source itself has them twice, use `ride ingest --replace`."
            )
        raise MissingPagesError(message, self)


class MissingPagesError(RideError):
    """A file has only some pages of its query. Other files may have the rest."""

    def __init__(self, message: str, pages: Pages) -> None:
        super().__init__(message)
        self.pages = pages


def _first(document: Any, keys: Sequence[str], kind: type) -> Any:
    values = (document.get(key) for key in keys) if isinstance(document, dict) else ()
    return next((value for value in values if isinstance(value, kind)), None)
