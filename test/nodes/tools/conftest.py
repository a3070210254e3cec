import pytest

from mrav_nmpc_ros.nodes.runtime import runner


@pytest.fixture(autouse=True)
def _leave_signals_to_pytest(monkeypatch):
    monkeypatch.setattr(runner, "interrupt_once", lambda: None)
