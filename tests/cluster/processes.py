"""Real processes for the commands `uncertainty` and `dask`, forked from one that has the imports behind it."""

import contextlib
import itertools
import json
import multiprocessing
import os
import runpy
import signal
import sys
import types

import numba
import psutil

from tests.cluster.gated import wait_until

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["uncertainty.api.run", "uncertainty.cli", "uncertainty.own_model.model", "numba", "s3fs"]
)


class Process:
    def __init__(self, module, arguments, log, environment, prepare):
        self.log = log
        log.touch()
        words = [str(word) for word in arguments]
        self._process = _FORKS.Process(target=_main, args=(module, words, log, {**os.environ, **environment}, prepare))
        self._process.start()
        self.pid = self._process.pid

    @property
    def output(self):
        return self.log.read_text()

    def ended(self):
        """The exit status; minus the signal if one killed it."""
        self._process.join(300)
        assert self._process.exitcode is not None, self.output
        return self._process.exitcode

    def succeeds(self):
        assert self.ended() == 0, self.output

    def reaches(self, condition):
        """Wait for something that this process should bring about."""
        wait_until(lambda: condition() or not self._process.is_alive())
        assert condition(), self.output

    def kill(self):
        if self._process.is_alive():
            with contextlib.suppress(psutil.Error):
                for process in (*psutil.Process(self.pid).children(recursive=True), psutil.Process(self.pid)):
                    process.kill()
        self._process.join()


class Processes(contextlib.ExitStack):
    """Starts processes in a folder, and ends those that are left."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self._numbers = folder, itertools.count()

    def start(self, module, *arguments, prepare=None, **environment):
        process = Process(module, arguments, self.folder / f"{next(self._numbers)}.log", environment, prepare)
        self.callback(process.kill)
        return process

    def run(self, study, *flags, **options):
        return self.start("uncertainty", "run", study.file, "-o", study.store, *flags, **options)

    def scheduler(self, *flags, **options):
        """The process, with its `file` and `address`."""
        file = self.folder / f"scheduler-{next(self._numbers)}.json"
        process = self.start("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file, *flags, **options)
        process.reaches(lambda: file.exists() and file.read_text().endswith("}"))
        process.file, process.address = file, json.loads(file.read_text())["address"]
        return process

    def worker(self, scheduler, *flags, **options):
        words = ["worker", scheduler.address, *LOOPBACK, "--no-nanny", "--nthreads", 1, *flags]
        process = self.start("dask", *words, **options)
        process.reaches(lambda: "Registered to" in process.output)
        return process


LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def kill_at_change(number, folder, pattern=""):
    """Make this process die by SIGKILL just before its `number`th change, in `folder`, of a file with `pattern`."""
    changes = itertools.count(1)

    def hook(event, arguments):
        if event in ("os.rename", "os.remove", "shutil.rmtree"):
            paths = " ".join(map(str, arguments[:2]))
            if str(folder) in paths and pattern in paths and next(changes) == number:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)


def _main(module, words, log, environment, prepare):
    os.chdir(log.parent)
    os.environ.update(environment)
    numba.core.config.reload_config()  # it has read the environment of the process that this one is forked from
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell turns it off for background jobs
    if not environment.get("WITH_REPORT"):  # drawing a page takes longer than the runs themselves
        sys.modules["uncertainty.cli.results"] = types.SimpleNamespace(present=print)
    if prepare:
        prepare()
    sys.argv = [module, *words]
    runpy.run_module(module, run_name="__main__")
