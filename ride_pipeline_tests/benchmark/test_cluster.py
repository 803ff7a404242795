"""On a real Dask scheduler, with two worker processes."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import LocalCluster

from ride_pipeline.benchmark.leaderboard import leaderboard
from ride_pipeline.benchmark.runs import list_runs
from ride_pipeline.benchmark.search import tune
from ride_pipeline.benchmark.training import train
from ride_pipeline.errors import RideError
from ride_pipeline_tests.benchmark.own_models import Offset, fits, named

OFFSET = named(Offset)


def start_scheduler():
    return LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50)


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and the workers by process id."""
    with start_scheduler() as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        options = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--local-directory", tmp_path]
        workers = [subprocess.Popen([*command, *options], stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            scheduler.wait_for_workers(2, timeout=120)
            yield address, {worker.pid: worker for worker in workers}
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_trials_and_seeds_run_on_workers_and_survive_the_death_of_one(own_built, cluster, ride, tmp_path):
    address, workers = cluster
    search = tune(own_built, OFFSET, "small", 4, {"diary": str(tmp_path / "trials")}, address)
    assert len(search.trials) == 4
    assert {pid for pid, *_ in fits(tmp_path / "trials")} == set(workers)

    def kill_the_worker_of_seed_0():
        for _ in range(1200):
            for pid in [pid for pid, seed, *_ in fits(tmp_path / "seeds") if seed == 0]:
                workers[pid].kill()
                return pid
            time.sleep(0.1)
        raise TimeoutError

    with ThreadPoolExecutor(1) as thread:
        killed = thread.submit(kill_the_worker_of_seed_0)
        settings = ("--set", f"diary={tmp_path / 'seeds'}", "--set", "fault=hangs")
        ride(own_built, "train", OFFSET, "--tier", "small", "--seeds", "0-2", *settings, "--scheduler", address)

    (survivor,) = set(workers) - {killed.result()}
    attempts = [(pid, resumed) for pid, seed, _, resumed, _ in fits(tmp_path / "seeds") if seed == 0]
    assert attempts == [(killed.result(), False), (survivor, True)]
    assert leaderboard(own_built, "small")[0].seeds == [0, 1, 2]
    there = {run.seed: run.scores for run in list_runs(own_built, "small")}
    assert there == {run.seed: run.scores for run in train(own_built, OFFSET, "small", range(3))}


def test_a_scheduler_that_has_stopped_is_named(own_built, monkeypatch):
    monkeypatch.setattr("ride_pipeline.models.training.cluster.CONNECT_SECONDS", 0.3)
    with start_scheduler() as scheduler:
        address = scheduler.scheduler_address
    with pytest.raises(RideError, match=f"No Dask scheduler answers at {address}"):
        train(own_built, "translation", "small", scheduler=address)
