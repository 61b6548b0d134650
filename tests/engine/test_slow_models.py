"""What the engine does for a model that says it is slow."""

import threading
from types import SimpleNamespace

import pytest
from rich.progress import Progress

from uncertainty.core.model import report_progress
from uncertainty.engine.progress import ProgressBar, call_with_progress
from uncertainty.engine.resources import block_size


@pytest.mark.parametrize(
    ("runs_per_draw", "draws", "seconds", "expected"),
    [(1, 128, 0, 1024), (1, 128, 0.02, 64), (1, 10_000, 0.2, 256), (1, 10_000, 30, 32), (20, 1024, 2, 8)],
)
def test_its_blocks_are_brief_and_reach_every_thread(runs_per_draw, draws, seconds, expected):
    assert block_size(SimpleNamespace(variables=[], runs_per_draw=runs_per_draw), draws, 2, seconds) == expected


def test_the_bar_moves_within_a_block(client):
    progress, moved = Progress(disable=True), threading.Event()
    task, update = progress.add_task("draws", total=2), progress.update
    progress.update = lambda *arguments, **keys: (update(*arguments, **keys), moved.set())
    bar = ProgressBar(progress, task)
    with bar.subscribed(client, [32, 32]):
        client.submit(call_with_progress, bar.topic, 1, report_progress, 8.0).result(timeout=60)
        assert moved.wait(60)
        assert progress.tasks[0].completed == 0.25
        bar.finish(1)
    assert progress.tasks[0].completed == 1
