import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import ipcore
from ipcore.core.runs import Progress
from ipcore.core.workers import InlineExecutor
from tests.studies.tables import BREAST, RECEPTOR, use_engine

SMALL = RECEPTOR | {"method": ["rao-blackwell", "kde"], "lengths": [300, 600], "repeats": 3, "seed": 5}


def numbers(**changes):
    keys = ipcore.stability(BREAST, **(SMALL | changes)).to_dict()
    return keys["rows"], keys["accurate"]


@pytest.fixture(scope="module")
def plain():
    return numbers()


@pytest.mark.slow
def test_the_workers_do_not_change_the_numbers_but_the_seed_does(plain):
    assert numbers(executor=InlineExecutor()) == plain
    assert numbers(seed=6) != plain


def test_a_row_does_not_depend_on_the_others(plain):
    assert numbers(method="kde", lengths=600)[0] == plain[0][-1:]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_numbers_of_a_plain_run(plain):
    from distributed import Client, LocalCluster

    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        assert numbers(executor=client.get_executor()) == plain


class Cancelled(Exception):
    pass


def test_cancelling_stops_the_running_tasks_and_drops_the_waiting_ones(monkeypatch):
    started, stopped, running = [], [], threading.Event()

    def endless(*_):
        started.append(1)
        running.set()
        try:
            while True:
                yield Progress(0.0, "Never done")
        finally:
            stopped.append(1)

    def cancel(_):
        if running.is_set():
            raise Cancelled

    monkeypatch.setattr("ipcore.analyses.batch.estimate_bayes_factor", endless)
    with ThreadPoolExecutor(2) as executor:
        with pytest.raises(Cancelled):
            numbers(executor=executor, progress=cancel)
        assert executor.submit(abs, -1).result(60) == 1  # the caller's executor is still open
    assert 1 <= len(started) == len(stopped) <= 2


def test_progress_rises_and_is_reported_between_tasks_run_inline(monkeypatch):
    use_engine(monkeypatch, lambda pair, effort, rng: (rng.normal(), 0.1, "reliable"))
    steps = []
    numbers(executor=InlineExecutor(), progress=steps.append)
    fractions = [step.fraction for step in steps]
    assert fractions == sorted(fractions) and len(set(fractions)) > 10 and 0.9 < fractions[-1] <= 1
