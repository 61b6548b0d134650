"""The command is stopped, killed or starved, and the store is finished afterwards."""

import functools
import os
import random
import re
import resource
import shlex
import signal

import dask
import psutil
import pytest

import uncertainty
from tests.cluster.gated import BLOCK, assert_same_store, contents
from tests.cluster.processes import kill_at_change
from uncertainty import InputError


@pytest.fixture(autouse=True)
def one_thread(study):
    study.edit("[store]", "[cluster]\nthreads = 1\n[store]")


@pytest.mark.parametrize(
    ("sign", "status", "words"),
    [(signal.SIGINT, 130, "Interrupted."), (signal.SIGTERM, 1, "Stopped by SIGTERM."), (signal.SIGKILL, -9, None)],
)
def test_the_stores_own_command_computes_only_what_a_signal_left(processes, study, undisturbed, sign, status, words):
    study.edit("draws = 502", "draws = 77\nseed = 5")
    study.hold_after(3)
    stopped = processes.run(study, "--draws", 502, "--seed", 1)
    stopped.reaches(lambda: len(study.calls) == 4)
    os.kill(stopped.pid, sign)
    assert stopped.ended() == status
    study.release()
    found = uncertainty.status(study.store, verify=True)
    assert (found.complete, found.writer, found.progress, found.faults) == (
        False,
        None,
        {"draws": (3 * BLOCK, 502)},
        {},
    )
    again = found.attrs["resume_command"]
    if words:
        assert words in stopped.output and again in stopped.output and "Traceback" not in stopped.output
    with pytest.raises(InputError, match=re.escape(again)):
        uncertainty.open_store(study.store)
    processes.start(*shlex.split(again)).succeeds()
    assert len(study.calls) == 4 + 5
    assert_same_store(study.store, undisturbed.path)


def test_a_second_writer_is_refused_while_the_first_goes_on(processes, study, undisturbed, client, command):
    study.hold_after(2)
    first = processes.run(study)
    first.reaches(lambda: len(study.calls) == 3)
    for flag in ("resume", "force"):
        with pytest.raises(InputError, match=f"another run is writing it .process {first.pid} on"):
            uncertainty.run(study.file, study.store, client=client, **{flag: True})
    shown = command("status", study.store).out
    assert f"being written by process {first.pid}" in shown and "128 of 502 draws" in shown
    study.release()
    first.succeeds()
    assert_same_store(study.store, undisturbed.path)


@pytest.mark.parametrize("seed", range(2))
def test_kills_at_random_points_change_nothing(processes, study, undisturbed, client, seed):
    chance, kills = random.Random(seed), 0
    for most in (4, 25, 50, 50):  # a whole run changes files more than 80 times
        hook = functools.partial(kill_at_change, chance.randint(1, most), study.store)
        kills += processes.run(study, "--resume", prepare=hook).ended() == -9
    assert kills >= 3
    uncertainty.run(study.file, study.store, resume=True, client=client)
    assert len(study.calls) <= 8 + kills
    assert_same_store(study.store, undisturbed.path)


@pytest.mark.parametrize("moment", ["replacement/draws/product/c/4", "replacement/summary", "out.zarr/parameters"])
def test_force_keeps_the_old_results_until_the_new_are_complete(processes, study, undisturbed, client, moment):
    uncertainty.run(study.file, study.store, seed=2, client=client)
    old = contents(study.store)
    killed = processes.run(study, "--force", prepare=functools.partial(kill_at_change, 1, study.store, moment))
    assert killed.ended() == -9
    found = uncertainty.status(study.store)
    if moment.startswith("replacement"):
        assert old.items() <= contents(study.store).items()
        assert uncertainty.open_store(study.store).attrs["seed"] == 2 and not found.replacement.complete
    else:  # in the middle of the move, nobody may read a mixture
        assert found.replacement.complete and not found.complete
    processes.start(*shlex.split(found.replacement.attrs["resume_command"])).succeeds()
    assert len(study.calls) <= 8 + 8 + 1
    assert_same_store(study.store, undisturbed.path)


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs limits on another process's files")
def test_a_disk_that_takes_no_more_leaves_a_clear_error_and_a_resumable_store(processes, study, undisturbed, client):
    study.hold_after(3)
    starved = processes.run(study)
    starved.reaches(lambda: len(study.calls) == 4)
    psutil.Process(starved.pid).rlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))  # a third of a large chunk
    study.release()
    assert starved.ended() == 1
    assert re.search(r"Error: Worker .*, draws \d+ to \d+: .*out.zarr: cannot be written .*Make room", starved.output)
    assert "--resume" in starved.output and "Traceback" not in starved.output
    found = uncertainty.status(study.store, verify=True)
    assert (found.progress, found.faults) == ({"draws": (3 * BLOCK, 502)}, {})
    uncertainty.run(study.file, study.store, resume=True, client=client)
    assert_same_store(study.store, undisturbed.path)


def test_a_model_error_in_a_worker_process_names_its_draw(processes, study, undisturbed):
    study.trap(undisturbed.parameters["a"][333])
    failed = processes.run(study, "--workers", 2)
    assert failed.ended() == 1
    assert re.search(r"Error: The model raised ArithmeticError.'trapped'.* in draw 333\.", failed.output)
    assert (
        failed.output.count("Error:") == 1 and "Traceback" not in failed.output and "distributed" not in failed.output
    )
    assert failed.pid not in study.calls
    study.untrap()
    processes.run(study, "--resume").succeeds()
    assert_same_store(study.store, undisturbed.path)


def test_a_block_that_kills_its_workers_is_named(processes, study, undisturbed, client):
    study.trap(undisturbed.parameters["a"][500], "crash")
    scheduler = processes.scheduler(prepare=_give_up_after_two_deaths)
    processes.worker(scheduler), processes.worker(scheduler)
    failed = processes.run(study, "--scheduler", scheduler.address)
    assert failed.ended() == 1
    assert "Error: Workers died again and again while they held draws 448 to 501" in failed.output
    assert "Traceback" not in failed.output
    study.untrap()
    uncertainty.run(study.file, study.store, resume=True, client=client)
    assert_same_store(study.store, undisturbed.path)


def _give_up_after_two_deaths():
    dask.config.set({"distributed.scheduler.allowed-failures": 1, "distributed.scheduler.worker-saturation": 1.0})
