"""Runs independent simulations on all cores, with a progress bar."""

import contextlib
import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from multiprocessing.pool import IMapIterator
from multiprocessing.process import BaseProcess
from typing import TypeVar

from tqdm import tqdm

from mrav_nmpc_ros.errors import MravError

Job = TypeVar("Job")
Answer = TypeVar("Answer")


def run_all(
    work: Callable[[Job], Answer], jobs: Sequence[Job], label: str, processes: int | None = None
) -> list[Answer]:
    """The answers, in the order of the jobs. Put the longest first."""
    cores = min(processes or len(os.sched_getaffinity(0)), len(jobs))
    context = multiprocessing.get_context("spawn")
    # The workers ignore Ctrl-C: it is for this process, which then ends them.
    with context.Pool(cores, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        workers = multiprocessing.active_children()
        answers = pool.imap(work, jobs)
        return [_next(answers, workers) for _ in tqdm(jobs, label, unit="flight", mininterval=1.0)]


def _next(answers: "IMapIterator[Answer]", workers: list[BaseProcess]) -> Answer:
    """A pool replaces a worker that dies, and would wait for its answer for ever."""
    while all(worker.exitcode is None for worker in workers):
        with contextlib.suppress(multiprocessing.TimeoutError):
            return answers.next(timeout=1.0)
    code = next(worker.exitcode for worker in workers if worker.exitcode is not None)
    raise MravError(
        f"A simulation's process ended with exit code {code}. It crashed, or ran out of memory."
    )
