"""Finding columns by their technical names, or by their labels.

Labels are reworded from year to year, so one is known by the ideas in it: "Heure réelle d'arrivée" and
"Actual arrival time" both say time, real and arrival, and nothing else that matters.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ride_pipeline.errors import RideError

_LONGEST_LABEL = 200


@dataclass(frozen=True, eq=False)
class Form:
    """The columns of one kind of file."""

    title: str
    columns: Mapping[str, Sequence[str]]  # each technical name, with the sets of ideas that its labels express
    ideas: Mapping[str, str]  # each idea, with a pattern for the words that express it
    topic: str = ""  # one word for messages, which several forms may share


def describe(forms: Sequence[Form]) -> str:
    """What a file of one of these forms is called, such as "a network or weather file"."""
    *topics, last = dict.fromkeys(form.topic for form in forms)
    return f"a {', '.join(topics)} or {last} file" if topics else forms[0].title


def label_words(label: str) -> str:
    """Reduce a label to its words, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", label[:_LONGEST_LABEL]).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z0-9]+", plain.lower()))


def recognize(header: Sequence[str], forms: Sequence[Form]) -> Form | None:
    """Find the form that best fits a header, which must have a third of its columns and at least three."""
    counts = {form: len({found[0] for label in header if (found := _meaning(form, label))}) for form in forms}
    form = max(counts, key=lambda form: counts[form] / len(form.columns))
    return form if counts[form] >= max(3, len(form.columns) / 3) else None


def locate(form: Form, header: Sequence[str], name: str, optional: Sequence[str] = ()) -> dict[str, int]:
    """Find the position of each column. A technical name beats a label, and a short label a longer one."""
    candidates: dict[str, list[tuple[int, int]]] = {}
    for position, label in enumerate(header):
        if found := _meaning(form, label):
            candidates.setdefault(found[0], []).append((found[1], position))
    if missing := [column for column in form.columns if column not in candidates and column not in optional]:
        raise RideError(f"{name} looks like {form.title}, but it lacks the column {', '.join(missing).upper()}.")
    for column, ranked in candidates.items():
        ranked.sort()
        if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
            raise RideError(
                f"{name}: columns {ranked[0][1] + 1} and {ranked[1][1] + 1} both are {column.upper()}. Remove one."
            )
    return {column: ranked[0][1] for column, ranked in candidates.items()}


def _meaning(form: Form, label: str) -> tuple[str, int] | None:
    return _meaning_of_words(form, label_words(label))


@lru_cache(maxsize=4096)
def _meaning_of_words(form: Form, words: str) -> tuple[str, int] | None:
    """The column that a label stands for, and its rank among the labels that do."""
    squeezed = words.replace(" ", "")
    for column in form.columns:
        if squeezed == column.replace("_", ""):
            return column, 0
    ideas = {idea for idea, pattern in form.ideas.items() if re.search(pattern, words)}
    for column, labels in form.columns.items():
        if any(ideas == set(label.split()) for label in labels):
            return column, len(words.split())
    return None
