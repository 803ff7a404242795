"""What a download fetched, and its warnings and failures."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ride_pipeline.errors import RideError


@dataclass
class Report:
    fetched: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        """Note a failure and go on, so that one source stops no other."""
        try:
            yield
        except RideError as error:
            self.failures.append(f"{what}: {error}")
        except OSError as error:  # such as a full disk
            self.failures.append(f"{what}: {error.strerror or error}")
