"""The section on where trains lose time: standing at a point, or running on a link."""

import pandas as pd

from ride_pipeline.report.blocks import Block, DataTable, Placeholder, Section
from ride_pipeline.report.queries import Silver

_RANKED = 10
_ANCHOR, _TITLE = "time-lost", "Where time is lost"


def time_lost_section(silver: Silver) -> Section:
    if not silver.has_trips:
        why = "An earlier release built this folder, without the tables that tell standing from running."
        return Section(_ANCHOR, _TITLE, "", [Placeholder("Not built yet", why, ["ride build"])])
    places = silver.query("time_lost")
    places["minutes_a_day"] = places.delay_gained_sec / 60 / len(silver.days)
    standing, running = (places[places.kind == kind] for kind in ("standing", "running"))
    introduction = (
        "A train loses time, or makes it up, either standing at a station or running on a link. On an average day, "
        f"all trains together {_net(standing)} standing, and {_net(running)} running."
    )
    blocks: list[Block] = [
        _ranking(
            "Time lost standing",
            "The stations at which trains lose most, less what they make up there.",
            "Station",
            standing,
        ),
        _ranking("Time lost running", "The same for links, both ways together.", "Link", running),
    ]
    return Section(_ANCHOR, _TITLE, introduction, blocks)


def _net(places: pd.DataFrame) -> str:
    minutes = places.minutes_a_day.sum()
    return f"{'make up' if minutes < 0 else 'lose'} {abs(minutes):,.0f} min"


def _ranking(title: str, caption: str, noun: str, places: pd.DataFrame) -> DataTable:
    worst = places[places.delay_gained_sec > 0].head(_RANKED)
    table = {
        noun: worst["name"],
        "Seconds a train": (worst.delay_gained_sec / worst.trains).round(1),
        "Minutes a day": worst.minutes_a_day.round(1),
    }
    return DataTable(title, caption, pd.DataFrame(table), bar="Minutes a day")
