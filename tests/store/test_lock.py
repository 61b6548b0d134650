"""The lock, as seen from another machine."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from uncertainty import InputError, RunError
from uncertainty.store import lock
from uncertainty.store.layout import Address


@pytest.fixture
def address(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.05)
    return Address(str(tmp_path))


def test_a_holder_elsewhere_is_known_by_its_beat(address, monkeypatch):
    with lock.locked(address) as first:
        monkeypatch.setattr(lock, "_machine", lambda: "another node")
        with pytest.raises(InputError, match="another run is writing it"), lock.locked(address):
            pass
        assert first.is_held()
    assert not first.is_held()


@pytest.mark.parametrize("left", [json.dumps({"machine": "another node", "token": "old"}).encode(), b'{"tok'])
def test_a_silent_holder_elsewhere_is_displaced(address, monkeypatch, left):
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.2)
    address.files.write({f"{lock.LOCK}/1": left})
    with lock.locked(address) as lease:
        address.files.write({f"{lock.LOCK}/1": left})  # it wakes up
        assert lease.is_held()
        with pytest.raises(RunError, match="no longer holds the store"):
            lock.Lease(address, "old").confirm()


def test_one_of_many_takes_over_a_dead_holders_lock(address):
    with lock.locked(address):
        dead = address.files.read(f"{lock.LOCK}/1")
    address.files.write({f"{lock.LOCK}/1": dead})
    together = threading.Barrier(8)

    def contend(_):
        together.wait()
        try:
            with lock.locked(address):
                together.wait()
                return True
        except InputError:
            together.wait()
            return False

    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(contend, range(8))) == 1
