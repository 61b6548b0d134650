"""Run many small tasks without ever building a large graph."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from distributed import Client, as_completed

Returned = TypeVar("Returned")

_IN_FLIGHT = 2048


def fan_out(
    client: Client, function: Callable[..., Returned], calls: Sequence[tuple[Any, ...]]
) -> Iterator[tuple[int, Returned]]:
    """Yield the number and result of each call as it ends."""
    waiting, numbers = enumerate(calls), {}
    running = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for number, arguments in itertools.islice(waiting, count):
            future = client.submit(function, *arguments, pure=False)
            numbers[future] = number
            running.add(future)

    try:
        submit(_IN_FLIGHT)
        for future in running:
            yield numbers.pop(future), future.result()
            submit(1)
    finally:
        client.cancel(list(numbers))
