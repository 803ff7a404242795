"""Printing tables of scores."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from ride_pipeline.cli.output import print_table

if TYPE_CHECKING:
    from ride_pipeline.benchmark.leaderboard import Standing
    from ride_pipeline.benchmark.scores import Scores

_BREAKDOWNS = {
    "by_horizon": "MAE by minutes until the event",
    "by_delay_change": "MAE by change of delay until the event, in minutes",
}


def print_heading(tier: str, fingerprint: str | None, caveats: Sequence[str], what: str = "") -> None:
    click.echo(f"Tier {tier} ({', '.join([*filter(None, [fingerprint]), *caveats])}){f': {what}' * bool(what)}\n")


def print_rows(rows: Sequence[Mapping[str, Any]], decimals: int = 2) -> None:
    """Print rows as a table, without the columns that are empty throughout."""
    headers = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    print_table(([row[name] for name in headers] for row in rows), headers, decimals)


def figures(scores: Scores, mae_std: float | None = None, rmse_std: float | None = None) -> dict[str, Any]:
    interval = scores.interval
    return {
        "MAE": scores.mae,
        "95% interval": span(scores.mae_interval),
        "± MAE": mae_std,
        "RMSE": scores.rmse,
        "± RMSE": rmse_std,
        "MAE under way": scores.under_way.mae,
        "covered %": interval and 100 * interval.coverage,
        "width": interval and interval.width,
        "pinball": interval and interval.pinball,
        "fallback %": scores.fallback_share and 100 * scores.fallback_share,
    }


def span(interval: tuple[float, float] | None) -> str | None:
    return interval and f"{interval[0]:.2f} to {interval[1]:.2f}"


def print_standings(standings: Sequence[Standing]) -> None:
    """Print a table for each version of the tier, since their scores cannot be compared."""
    from ride_pipeline.benchmark.leaderboard import caveats_of

    for fingerprint in dict.fromkeys(found.fingerprint for found in standings):
        alike = [found for found in standings if found.fingerprint == fingerprint]
        first = alike[0]
        if first is not standings[0]:
            click.echo()
        caveats = first.caveats + [f"stale: {reason}" for reason in first.stale_reasons if first.earlier_tier]
        print_heading(first.tier, fingerprint, caveats, f"errors in seconds, over {first.targets:,} test targets")
        if notes := caveats_of(alike):
            click.echo("\n".join(notes) + "\n", err=True)
        print_rows([_row(found, alike) for found in alike])


def _row(found: Standing, among: Sequence[Standing]) -> dict[str, Any]:
    paper, scores = found.paper or {}, list(figures(found, found.mae_std, found.rmse_std).items())
    return (
        {"model": found.label, "inputs": found.inputs, "seeds": len(found.seeds)}
        | dict(scores[:2])
        | {
            "rank": found.place_among(among),
            "gap to best": found.gap or None,
            "gap's interval": span(found.gap_interval),
        }
        | dict(scores[2:])
        | {"leak check": found.leak_check.replace("failed", "FAILED")}
        | {"CPU s": round(found.cpu_seconds), "paper's MAE": paper.get("mae"), "paper's RMSE": paper.get("rmse")}
        | {"stale, because": "; ".join(found.stale_reasons) if found.stale and not found.earlier_tier else None}
    )


def print_breakdowns(scored: Sequence[tuple[str, Scores, Mapping[str, Any] | None]]) -> None:
    """Print the MAE by horizon and by change of delay, for each (name, scores, paper's figures or None)."""
    for breakdown, title in _BREAKDOWNS.items():
        rows: list[list[Any]] = []
        for name, scores, paper in scored:
            bins = getattr(scores, breakdown)
            rows.append([name, *(errors.mae for errors in bins.values())])
            rows += [["  in the paper", *paper[breakdown].values()]] if paper else []
        click.echo(f"\n{title}\n")
        print_table([*rows, ["targets", *(errors.targets for errors in bins.values())]], ["", *bins], decimals=1)
