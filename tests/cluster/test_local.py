"""The clusters that a run starts on this machine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest

import uncertainty
from kernels.simd.options import Kernel
from tests.cluster.gated import MODEL, GatedStudy, assert_same_store, assert_same_values

ROOT = Path(__file__).parents[2]

UNGUARDED = """
import os, sys

def only_loopback(event, arguments):  # called before the socket does anything
    inet = event in ("socket.bind", "socket.connect", "socket.sendto") and isinstance(arguments[1], tuple)
    if inet or event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[1][0] if inet else arguments[0]
        print("socket", host, flush=True)
        if host not in ("127.0.0.1", "::1", "localhost"):
            os._exit(3)

sys.addaudithook(only_loopback)
import uncertainty
assert not os.access(os.path.dirname(uncertainty.__file__), os.W_OK, effective_ids=True)
uncertainty.run(sys.argv[1], sys.argv[2])
"""


def test_a_bare_script_runs_from_a_read_only_install_and_touches_only_loopback(tmp_path, undisturbed):
    without_rights = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"] if os.getuid() == 0 else []
    if without_rights and not shutil.which("setpriv"):
        pytest.skip("root can write everywhere, and setpriv is missing")
    if without_rights and subprocess.run([*without_rights, "true"], capture_output=True).returncode:
        pytest.skip("root can write everywhere, and this machine does not let it give up that right")
    kernel = "from kernels.simd.linear import ordered_matmul\n" + MODEL.replace(
        "a * b,", "ordered_matmul(np.eye(1), a[None])[0] * b,"
    )
    study, install = GatedStudy(tmp_path / "study", model=kernel), tmp_path / "install"
    for package in ("uncertainty", "kernels", "cluster"):
        shutil.copytree(ROOT / package, install / package, ignore=shutil.ignore_patterns("__pycache__"))
    (install / "script.py").write_text(UNGUARDED)
    subprocess.run(["chmod", "-R", "a-w", install], check=True)
    home = {name: str(install) for name in ("PYTHONPATH", "HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    words = [*without_rights, sys.executable, "script.py", study.file, study.store]
    done = subprocess.run(words, cwd=install, env=os.environ | home, capture_output=True, text=True)
    subprocess.run(["chmod", "-R", "u+w", install], check=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert "socket 127.0.0.1" in done.stdout
    assert_same_values(uncertainty.open_store(study.store), undisturbed)


def test_worker_processes_listen_on_loopback_only_and_end_with_the_run(processes, study, undisturbed):
    study.hold_after(0)
    client = processes.run(study, "--workers", 2)
    client.reaches(lambda: len(study.calls) == 2)
    family = [psutil.Process(client.pid), *psutil.Process(client.pid).children(recursive=True)]
    workers = [process for process in family[1:] if process.pid in study.calls]
    assert len(workers) == 2
    assert {socket.laddr.ip for process in family for socket in process.net_connections()} == {"127.0.0.1"}
    study.release()
    client.succeeds()
    assert not any(worker.is_running() for worker in workers)
    assert_same_store(study.store, undisturbed.path)


def test_the_block_size_changes_no_number_of_a_whole_run(study, run):
    study.edit("sensitivity = false", "")
    study.edit("range(301)", "range(3)", "model.py")
    first = run(study.file)
    study.edit("block_size = 64", "block_size = 111")
    assert_same_values(run(study.file), first)


def test_a_compile_cache_in_pieces_is_passed_over(tmp_path, monkeypatch):
    def double(values):
        return 2 * values[0]

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert Kernel(double)(np.ones(1)) == 2
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert Kernel(double)(np.ones(1)) == 2
