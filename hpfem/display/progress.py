"""A progress bar for a loop that may end early."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count


@contextmanager
def counter(steps: int, progress: bool) -> Iterator[Iterator[int]]:
    """The numbers of the steps, counted on a bar that is closed however the run ends."""
    if not progress:
        yield count()
        return
    from tqdm.auto import tqdm

    def numbers() -> Iterator[int]:
        for n in count():
            yield n
            bar.update()

    with tqdm(total=steps, desc="adapt", unit="step") as bar:
        yield numbers()
        bar.total = bar.n  # a notebook would paint an early end red, as a failure
