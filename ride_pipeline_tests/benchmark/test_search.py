import json
import shlex

import pytest

from ride_pipeline.benchmark.ablation import read_ablation
from ride_pipeline.benchmark.leaderboard import leaderboard
from ride_pipeline.benchmark.search import tune
from ride_pipeline.gold.datasets.features import FAMILIES
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.store.tables.gold import EVAL_TABLE
from ride_pipeline_tests.benchmark.own_models import Offset, fits, named

OFFSET = named(Offset)


def drawn(search):
    return {trial.number: (trial.changed.get("offset"), trial.mae) for trial in search.trials}


def test_trials_learn_from_nine_tenths_of_training_and_are_scored_on_the_rest(own_built, tmp_path):
    training = BuiltTier(own_built, "small").train
    own_built.file(EVAL_TABLE, "small").unlink()
    search = tune(own_built, OFFSET, "small", 3, {"diary": str(tmp_path / "diary")})
    assert [last for *_, last in fits(tmp_path / "diary")] == [training.times[107]] * 3
    held_out = training.part(108, 120)
    for trial in search.trials:
        errors = held_out.targets().delay - held_out.state.last_known_delay[:, None] - trial.changed.get("offset", 0)
        assert trial.mae == pytest.approx(abs(errors[held_out.targets().valid]).mean())
    assert [trial.mae for trial in search.trials] == sorted(trial.mae for trial in search.trials)
    assert leaderboard(own_built, "small") == []


def test_a_search_that_is_stopped_again_and_again_ends_like_an_unbroken_one(own_built, tmp_path):
    settings = {"diary": str(tmp_path / "diary"), "fault": "stops"}
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            tune(own_built, OFFSET, "small", 3, settings)
    assert drawn(tune(own_built, OFFSET, "small", 3, settings)) == drawn(tune(own_built, OFFSET, "small", 3))
    tune(own_built, OFFSET, "small", 3, settings)
    assert [resumed for _, _, _, resumed, _ in fits(tmp_path / "diary")] == [False, False, True, False, True]


def test_more_trials_go_on_from_the_earlier_ones(own_built):
    first, more = (drawn(tune(own_built, OFFSET, "small", trials)) for trials in (2, 12))
    assert first.items() < more.items()
    assert len(more) == 12


def test_a_failed_trial_does_not_end_the_search(own_built):
    search = tune(own_built, OFFSET, "small", 3, {"fault": "diverges"})
    assert (list(drawn(search)), search.failed) == ([0], 2)


def test_the_command_that_tune_prints_trains_the_best_trial(own_built, ride):
    search = ("tune", "mlp", "--tier", "small", "--trials", 2, "--set", "epochs=2", "--set", "hidden_dims=8,8")
    ride(own_built, *shlex.split(ride(own_built, *search).stdout.splitlines()[-1])[1:])
    best = json.loads(ride(own_built, *search, "--json").stdout)["trials"][0]
    assert leaderboard(own_built, "small")[0].changed == best["changed"]
    assert best["changed"]["hidden_dims"] == [8, 8]


def test_an_ablation_leaves_out_each_family_and_stays_off_the_leaderboard(own_built, ride):
    assert read_ablation(own_built, "small") is None
    shown = ride(own_built, "ablate", "--tier", "small", "--seeds", 0, "--set", "epochs=1", "--set", "hidden_dims=8")
    full, *others = read_ablation(own_built, "small").rows
    assert (full.without, [row.without for row in others]) == (None, list(FAMILIES))
    assert len({row.mae for row in (full, *others)}) == 9
    assert all(row.mae_change == row.mae - full.mae and f"{row.mae:.2f}" in shown.stdout for row in others)
    assert leaderboard(own_built, "small") == []
