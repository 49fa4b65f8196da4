"""Long searches, side by side in threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from ...core.progress import Monitor, monitored, progress

T = TypeVar("T")


def side_by_side(work: Callable[[Any], T], items: Sequence[Any], threads: int, label: str) -> list[T]:
    """`work` on each of `items`, under one progress bar. An interruption also stops those that have begun."""
    quiet = Monitor(lambda _label, _share: None)

    def run(item: Any) -> T:
        with monitored(quiet):
            return work(item)

    with ThreadPoolExecutor(threads) as pool, progress(len(items), label) as bar:
        futures = [pool.submit(run, item) for item in items]
        try:
            while bar.done < len(futures):
                bar.advance(len(wait(futures, timeout=0.2).done) - bar.done)
        finally:
            quiet.stop.set()
            pool.shutdown(cancel_futures=True)
    return [future.result() for future in futures]
