"""Runs nodes as child processes that cannot outlive their parent."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from mrav_nmpc_ros.errors import MravError

_PR_SET_PDEATHSIG = 1


class NodeProcesses:
    """A context manager. Each node's output goes to a file in `folder`."""

    def __init__(self, folder: Path, environment: Mapping[str, str] | None = None) -> None:
        """`environment` is added to this process's own."""
        self._folder, self._environment = folder, environment or {}
        self.running: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> "NodeProcesses":
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.running.values():
            process.terminate()
        for process in self.running.values():
            try:
                process.wait(5.0)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def start(
        self,
        module: str,
        parameters: Mapping[str, Any],
        ros_arguments: Sequence[str] = (),
        label: str = "",
    ) -> None:
        """`module` is one of this package's nodes, or the full name of another."""
        label = label or module
        name = module if "." in module else f"mrav_nmpc_ros.nodes.{module}"
        command = [sys.executable, "-m", name, "--ros-args", *ros_arguments]
        for key, value in parameters.items():
            text = yaml.safe_dump([value], default_flow_style=True, width=10**6).strip()[1:-1]
            command += ["-p", f"{key}:={text}"]
        self._spawn(label, command)

    def keep_cores_awake(self) -> None:
        """A virtual core that has gone idle can take many milliseconds to wake. On a small virtual
        machine, this keeps each busy at the lowest priority, which any other work displaces."""
        cores = len(os.sched_getaffinity(0))
        if cores <= 4 and "hypervisor" in Path("/proc/cpuinfo").read_text():
            for core in range(cores):
                process = self._spawn(f"idle_{core}", ["sh", "-c", "while :; do :; done"])
                (self._folder / f"idle_{core}.log").unlink()
                try:
                    os.sched_setscheduler(process.pid, os.SCHED_IDLE, os.sched_param(0))
                except OSError:  # some sandboxes forbid it; at any other priority it would harm
                    self.running.pop(f"idle_{core}").kill()
                    process.wait()
                    return

    def _spawn(self, label: str, command: list[str]) -> subprocess.Popen[bytes]:
        prctl = ctypes.CDLL(None).prctl

        def detach() -> None:
            os.setpgrp()  # Ctrl-C is for the parent, which then ends its children in order
            prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

        with (self._folder / f"{label}.log").open("wb") as log:
            self.running[label] = subprocess.Popen(
                command,
                env={**os.environ, **self._environment},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=detach,
            )
        return self.running[label]

    def output(self, label: str) -> str:
        log = self._folder / f"{label}.log"  # those that keep the cores awake have none
        return log.read_text(errors="replace") if log.exists() else ""

    def check(self) -> None:
        for label, process in self.running.items():
            if process.poll() is not None:
                raise MravError(
                    f"{label} exited with {process.returncode}:\n{self.output(label)[-3000:]}"
                )
