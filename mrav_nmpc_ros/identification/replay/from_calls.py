"""Replays a log that holds the controller's calls. With nothing changed, it is exact."""

from collections.abc import Mapping
from typing import Any

from mrav_nmpc_ros.analysis.calls import CALLS_ROLE, are_whole, read_calls
from mrav_nmpc_ros.analysis.log_file import Log
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.replay.player import Player, Replay
from mrav_nmpc_ros.parameters.config import Config, config_from_text


def logged_calls(log: Log) -> list[str]:
    """Empty unless they are whole: with any missing, the topics are the better source."""
    texts = [m.data for m in log.topics[CALLS_ROLE].messages] if CALLS_ROLE in log.topics else []
    return texts if are_whole(texts) else []


def replay_calls(
    log: Log, texts: list[str], config: Config | None, overrides: Mapping[str, Any]
) -> Replay:
    """By default, the configuration is the one that the controller started with."""

    def in_force(logged: Config | None) -> Config:
        if not (chosen := config or logged):
            raise InputError("The log has no configuration inside. Give --config.")
        return chosen.with_overrides(overrides)

    player = None
    try:
        for call in read_calls(texts):
            if call.method == "__init__":
                started = in_force(config_from_text(call.arguments[0], "The log's configuration"))
                if player:
                    player.restart(started)
                player = player or Player(started)
            player = player or Player(in_force(log.config))
            if call.method == "set_parameters" and call.arguments:
                kept = {k: v for k, v in dict(call.arguments[0]).items() if k not in overrides}
                call = call._replace(arguments=[kept])
            player.play(call)
    except InputError:
        raise
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        raise InputError(
            f"The log's calls are damaged, or do not fit this vehicle: {error}."
        ) from None
    if not player:
        raise InputError("The log's calls are empty.")
    return player.result(log.simulated.zero_s if log.simulated else None)
