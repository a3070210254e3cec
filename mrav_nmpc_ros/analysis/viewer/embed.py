"""Packs a flight, Plotly and the viewer into markup that needs no other file."""

import base64
import dataclasses
import gzip
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.charts import charts_of
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.analysis.replay import SATURATION_COLOURS, disc_radii_m, replay_of, thinned
from mrav_nmpc_ros.analysis.timeline import measured_spans, mode_spans, warning_lanes

#: The plots have every row of a simulation of 20 minutes, or of a log of 80.
MOST_ROWS = 120_000

_MOST_FRAMES = 16_000
_FOLDER = Path(__file__).parent
_SCRIPTS = ("saving.js", "charts.js", "shapes.js", "replay.js", "player.js")


def viewer(record: Record) -> str:
    """Raises ImportError without Plotly."""
    library = _packed_library()
    code = "".join(_text(name) for name in _SCRIPTS)
    return (
        f"<style>{_text('viewer.css')}</style>\n{_text('viewer.html')}"
        f'<script id="plotly" type="application/gzip">{library}</script>\n'
        f'<script id="flight" type="application/gzip">{_packed(_flight_json(record))}</script>\n'
        f'<script type="module">\n{code}</script>'
    )


def _flight_json(record: Record) -> str:
    platform, journal, ending = record.config.platform, record.journal, record.ending
    marks = [(each.time_s, f"{each.key} = {each.after}") for each in journal.changes]
    flight = {
        "radius_m": platform.radius_m,
        "rotor_names": [rotor.name for rotor in platform.rotors],
        "disc_radii_m": disc_radii_m(platform).tolist(),
        "saturation_colours": SATURATION_COLOURS,
        "replay": replay_of(thinned(record, _MOST_FRAMES)),
        "charts": charts_of(thinned(record, MOST_ROWS)),
        "modes": [(*span, mode) for mode, span in mode_spans(record)],
        "warnings": warning_lanes(record),
        "measured": measured_spans(record),
        "changes": marks,
        "crashes": [(ending.time_s, ending.reason)] * (ending.outcome == "crashed"),
        "goals": [goal for goal in journal.goals if np.isfinite(goal.position_m).all()],
    }
    arrays: dict[int, tuple[int, np.ndarray]] = {}

    def plain(value: Any) -> Any:
        """Arrays are listed apart, so that the times that many lines share are stored once."""
        if isinstance(value, np.ndarray):
            return {"array": arrays.setdefault(id(value), (len(arrays), value))[0]}
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}

    text = json.dumps(flight, default=plain)
    return json.dumps([text, [_floats(array) for _, array in arrays.values()]])


def _floats(array: np.ndarray) -> str:
    return base64.b64encode(np.clip(array, -1e30, 1e30).astype("<f4").tobytes()).decode()


def _packed(text: str) -> str:
    """As base64, no text can close its tag or be taken for markup."""
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=3, mtime=0)).decode()


@cache
def _packed_library() -> str:
    from plotly.offline import get_plotlyjs

    return _packed(get_plotlyjs())


def _text(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")
