"""A study whose blocks a test can count, hold back and break, and the comparison of its stores."""

import json
import time

import numpy as np

from uncertainty.store.layout import Address

BLOCK, DRAWS = 64, 8 * 64 - 10

MODEL = """
import itertools, os, time
from pathlib import Path
import numpy as np

HERE = Path(__file__).parent

def enter():
    for number in itertools.count():
        try:
            os.symlink(str(os.getpid()), HERE / "calls" / str(number))
            break
        except FileExistsError:
            pass
    deadline = time.monotonic() + 600
    while any(number >= int(gate.suffix[1:]) for gate in HERE.glob("gate.*")) and time.monotonic() < deadline:
        time.sleep(0.02)

def evaluate(inputs):
    a, b = inputs["a"], inputs["b"]
    if a.size >= 32:
        enter()
    for trap in HERE.glob("trap.*"):
        if float(trap.read_text()) in a:
            if trap.suffix == ".crash":
                os._exit(1)
            raise ArithmeticError("trapped")
    return {"product": a * b, "powers": np.stack([a * b + power for power in range(301)])}
"""

STUDY = f"""
[run]
draws = {DRAWS}
sensitivity = false
[store]
block_size = {BLOCK}
[model]
function = "model.py:evaluate"
[parameters.a]
distribution = "normal"
mean = 1
sd = 0.5
[parameters.b]
distribution = "uniform"
low = 0
high = 1
"""


class GatedStudy:
    def __init__(self, folder, more="", model=MODEL):
        self.folder, self.file, self.store = folder, folder / "study.toml", folder / "out.zarr"
        (folder / "calls").mkdir(parents=True)
        (folder / "model.py").write_text(model)
        self.file.write_text(STUDY + more)

    def edit(self, old, new, name="study.toml"):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    @property
    def calls(self):
        """The process of each block that was begun, in order."""
        links = sorted((self.folder / "calls").iterdir(), key=lambda link: int(link.name))
        return [int(link.readlink().name) for link in links]

    def hold_after(self, blocks):
        (self.folder / f"gate.{len(self.calls) + blocks}").touch()

    def release(self):
        for gate in self.folder.glob("gate.*"):
            gate.unlink()

    def trap(self, value, kind="raise"):
        (self.folder / f"trap.{kind}").write_text(repr(float(value)))

    def untrap(self):
        for trap in self.folder.glob("trap.*"):
            trap.unlink()

    @property
    def marks(self):
        return len(list(self.store.glob("_work/**/done/draws/*")))


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition did not come true"
        time.sleep(0.02)
    return value


def contents(store):
    """Every file of a store, less the root attributes that tell when and where it was written."""
    files = Address.of(store).files
    found = {
        path.removeprefix(files.path() + "/"): files.system.cat_file(path) for path in files.system.find(files.path())
    }
    root = json.loads(found["zarr.json"])
    for key in ("created", "resumed", "resume_command"):
        del root["attributes"][key]
    return found | {"zarr.json": json.dumps(root, sort_keys=True)}


def assert_same_store(actual, expected):
    ours, theirs = contents(actual), contents(expected)
    assert any("/c/" in key for key in theirs)
    different = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
    assert not different, different


def assert_same_values(actual, expected):
    """For results whose chunks may be cut otherwise."""
    assert actual.groups == expected.groups
    for group in expected.groups:
        assert set(actual[group].variables) == set(expected[group].variables)
        for name, variable in expected[group].variables.items():
            np.testing.assert_array_equal(actual[group][name].values, variable.values, strict=True)
