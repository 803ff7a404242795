"""Join pages that were saved as separate files."""

import json
import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from ride_pipeline.runtime.text import counted
from ride_pipeline.sources.files.pages import Pages
from ride_pipeline.sources.outcome import Candidate


def join_pages(files: Mapping[Candidate, Pages], scratch: Path) -> list[Candidate]:
    """Return a file for each query, with one page on each line. Pages are of one query if they give the same total.

    A directory whose pages are whole is a query by itself, since two queries can have the same total.
    """

    def whole(group: list[Candidate]) -> bool:
        pages = Pages.of([document for file in group for document in files[file].documents])
        return pages is not None and pages.whole

    directories: dict[tuple[int, Path], list[Candidate]] = defaultdict(list)
    for file in sorted(files, key=lambda file: re.sub(r"\d+", lambda number: number[0].zfill(20), file.name)):
        directories[files[file].total, Path(file.name).parent].append(file)
    queries: dict[tuple[int, Path | None], list[Candidate]] = defaultdict(list)
    for (total, directory), group in directories.items():
        queries[total, directory if whole(group) else None] += group

    joined = []
    for first, *others in queries.values():
        handle, path = tempfile.mkstemp(dir=scratch)
        with os.fdopen(handle, "w", encoding="ascii") as out:
            out.writelines(f"{json.dumps(page)}\n" for file in (first, *others) for page in files[file].documents)
        name = f"{first.name} with {counted(len(others), 'more page')}" if others else first.name
        joined.append(Candidate(Path(path), name, named=True, unpacked=True))
    return joined
