"""Runs independent simulations on all cores, with a progress bar."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from typing import TypeVar

from tqdm import tqdm

from mrav_nmpc_ros.errors import MravError

Job = TypeVar("Job")
Answer = TypeVar("Answer")
_DIES_OF_CTRL_C = signal.SIGINT, signal.SIG_DFL


def run_all(
    work: Callable[[Job], Answer], jobs: Sequence[Job], label: str, processes: int | None = None
) -> list[Answer]:
    """The answers, in the order of the jobs. Put the longest first."""
    cores = min(processes or len(os.sched_getaffinity(0)), len(jobs))
    context = multiprocessing.get_context("spawn")
    try:
        with ProcessPoolExecutor(cores, context, signal.signal, _DIES_OF_CTRL_C) as pool:
            return list(tqdm(pool.map(work, jobs), label, len(jobs), unit="flight", mininterval=1))
    except BrokenProcessPool:
        raise MravError("A simulation's process crashed, or ran out of memory.") from None
