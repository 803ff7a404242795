import logging

from ride_pipeline.runtime import progress
from ride_pipeline.runtime.time_limit import TimeLimit, limited, time_limit


def test_without_a_terminal_only_long_work_is_logged_and_with_its_time_left(caplog, monkeypatch):
    monkeypatch.setattr(progress.log, "handlers", [caplog.handler])
    monkeypatch.setattr(progress.log, "propagate", False)
    with caplog.at_level(logging.INFO, progress.log.name):
        list(progress.progress(range(3), "Quick"))
        monkeypatch.setattr(progress, "LOG_EVERY_SEC", 1e-9)
        list(limited(["ab", "cde"], "Slow", size=len, total=5))

    assert [line.partition(" in ")[0] for line in caplog.messages] == ["Slow: 2 of 5", "Slow: 5 of 5"]
    assert all(line.endswith(" left") for line in caplog.messages)


def test_a_loop_is_cut_only_within_a_limit_and_never_before_its_first_item():
    with time_limit(limit := TimeLimit(0)):
        cut = [(outer, inner) for outer in limited("ab", "Outer") for inner in limited(range(3), "Inner")]
        assert list(limited("a", "Single")) == ["a"]

    assert cut == [("a", 0)]
    assert limit.cuts == {"Inner": (1, 3), "Outer": (1, 2)}
    assert list(limited(range(3), "Free")) == [0, 1, 2]
