"""Searching a model's settings with Optuna.

A search is kept in `searches/<tier>/<model>/`: its journal is `<id>.log`, and its outcome `<id>.json`.
"""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState

from ride_pipeline.benchmark.fitting import Plan, Validation, validate
from ride_pipeline.benchmark.provenance import CurrentInputs, Result, result_fields
from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import Model
from ride_pipeline.models.training import cluster
from ride_pipeline.store.files import read_record, value_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.publish import publish_files

log = logging.getLogger(__name__)


class Trial(Validation):
    number: int
    changed: dict[str, Any]  # what `train` takes to fit it again on the whole split


class Search(Result):
    model: str
    trials: list[Trial]  # the lowest validation MAE first
    failed: int


def tune(
    folder: DataFolder,
    model: str,
    tier: str,
    trials: int = 20,
    settings: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
) -> Search:
    """Search until there are this many trials. `settings` are held fixed, and trial 0 changes no others."""
    built, fixed = BuiltTier(folder, tier), dict(settings or {})
    usual = Plan.make(built, model, fixed)
    name = usual.source.name
    if usual.source.load().search_space.__func__ is Model.search_space.__func__:  # type: ignore[attr-defined]
        raise RideError(f"{name} has no settings to search. Run `ride train {model} --tier {tier}`.")
    search_id = value_digest([usual.id, sorted(key.replace("-", "_") for key in fixed)])[:10]
    journal = folder.root / "searches" / tier / name / f"{search_id}.log"
    with folder.lock(f"search.{tier}.{name}.{search_id}"), cluster.connected(scheduler):
        if not journal.exists():
            _tell_of_stale_searches(CurrentInputs(folder, tier), journal.parent)
        journal.parent.mkdir(parents=True, exist_ok=True)
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        study = optuna.create_study(
            storage=JournalStorage(JournalFileBackend(str(journal))), study_name=name, load_if_exists=True
        )
        waiting = _next_trials(study, trials, built, model, fixed, usual)
        for _, (number, found) in cluster.as_finished(_run_trial, waiting, here=usual.source.load().spreads):
            if isinstance(found, str):
                log.warning("Trial %d failed: %s", number, found)
                study.tell(number, state=TrialState.FAIL)
            else:
                study.set_user_attr(f"trial {number}", found.model_dump())
                study.tell(number, found.mae)
                log.info("Trial %d: validation MAE %.2f s. The best is %.2f s.", number, found.mae, study.best_value)
        done = [_trial(study, found, built, model) for found in study.get_trials(states=[TrialState.COMPLETE])]
        search = Search(
            model=name,
            **result_fields(tier, usual.provenance, built.artifacts.summary.caveats),
            trials=sorted(done, key=lambda trial: trial.mae),
            failed=len(study.get_trials(states=[TrialState.FAIL])),
        )
        publish_files({}, {journal.with_suffix(".json"): search})
        return search


def _tell_of_stale_searches(now: CurrentInputs, directory: Path) -> None:
    for journal in sorted(directory.glob("*.log")):
        if not (search := read_record(journal.with_suffix(".json"), Search)):
            log.info("The search in %s is kept. It was stopped, or an earlier release made it.", journal)
        elif reasons := now.checked(search).stale_reasons:
            log.info("The search in %s is kept, but is stale: %s.", journal, "; ".join(reasons))


def _next_trials(
    study: optuna.Study, trials: int, tier: BuiltTier, model: str, fixed: dict[str, Any], usual: Plan
) -> Iterator[tuple[int, Plan]]:
    """Yield the trials that a killed search left, then new ones, each sampled given those that have ended."""
    for left in study.get_trials(states=[TrialState.RUNNING]):
        if "settings" in left.user_attrs or not left.number:
            yield left.number, Plan.make(tier, model, left.user_attrs.get("settings", fixed))
        else:
            study.tell(left.number, state=TrialState.FAIL)
    kind = usual.source.load()
    while (number := len(study.trials)) < trials:
        usual.open_tier()  # refuses if the data or the code has changed, since the trials could not be compared
        # A seed for each trial makes a resumed search the same as an unbroken one.
        study.sampler = optuna.samplers.TPESampler(seed=number, multivariate=False)
        trial = study.ask()
        drawn = kind.search_space(trial, tier.name) if number else {}
        short = {key: float(f"{value:.3g}") for key, value in drawn.items() if isinstance(value, float)}  # to type
        try:
            plan = Plan.make(tier, model, drawn | short | fixed)
        except RideError as error:  # what was drawn does not go with what is fixed
            log.warning("Trial %d failed: %s", number, error)
            study.tell(number, state=TrialState.FAIL)
            continue
        trial.set_user_attr("settings", plan.changed if number else fixed)
        yield number, plan


def _run_trial(task: tuple[int, Plan]) -> tuple[int, Validation | str]:
    """Validate a trial, or return why it failed. A failure of trial 0, the defaults, stops the search."""
    number, plan = task
    tier = plan.open_tier()
    try:
        return number, validate(plan, tier)
    except RideError as error:
        if not number:
            raise
        return number, str(error)


def _trial(study: optuna.Study, trial: optuna.trial.FrozenTrial, tier: BuiltTier, model: str) -> Trial:
    found = study.user_attrs[f"trial {trial.number}"]
    changed = Plan.make(tier, model, trial.user_attrs.get("settings", {}) | found["chosen"]).changed
    return Trial(**found, number=trial.number, changed=changed)
