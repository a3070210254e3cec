"""Runs independent simulations on all cores, with a progress bar."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from typing import TypeVar

from tqdm import tqdm

Job = TypeVar("Job")
Answer = TypeVar("Answer")


def run_all(work: Callable[[Job], Answer], jobs: Sequence[Job], label: str) -> list[Answer]:
    """The answers, in the order of the jobs. Put the longest first."""
    cores = min(len(os.sched_getaffinity(0)), len(jobs))
    context = multiprocessing.get_context("spawn")
    # The workers ignore Ctrl-C: it is for this process, which then ends them.
    with context.Pool(cores, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        return list(tqdm(pool.imap(work, jobs), label, len(jobs), unit="flight", mininterval=1.0))
