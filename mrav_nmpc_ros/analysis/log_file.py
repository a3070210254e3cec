"""Flight logs: ROS 2 messages in MCAP, with the configuration as metadata.

They are written without chunks and flushed often, so that a kill costs only the last moment.
"""

import io
import struct
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Metadata, Schema
from mcap.stream_reader import get_chunk_data_stream
from mcap.writer import Writer
from mcap_ros2.decoder import DecoderFactory

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.parameters.config import Config, config_from_text

LOG_VERSION = 1
MAGIC = b"\x89MCAP0\r\n"
_METADATA = "mrav_nmpc_ros"
# A bag may hold other programs' topics whose names end alike, such as `/gps/status`.
_TYPES_OF_ROLE = {
    "status": ("/ControllerStatus",),
    "rotor_state": ("/RotorState",),
    "rotor_command": ("/RotorCommand",),
    "ground_truth": ("/Odometry", "/PoseStamped"),
}
_FLUSH_NS = 100_000_000
_MAX_RECORD_BYTES = 2**28
_RECORD_HEAD = struct.Struct("<BQ")  # opcode and length
_MESSAGE_HEAD = struct.Struct("<HIQQ")  # channel, sequence, and the times of logging and publishing
# Every record is compared with these, and an enum's members are slow to look up.
_MESSAGE = int(Opcode.MESSAGE)
_CHUNK = int(Opcode.CHUNK)


class LogWriter:
    def __init__(self, path: Path, config: Config) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb")
        except OSError as error:
            raise InputError(f"Cannot record to {path}: {error.strerror}.") from None
        self._writer = Writer(self._file, use_chunking=False)
        self._writer.start(profile="ros2", library="mrav_nmpc_ros")
        self._writer.add_metadata(
            _METADATA, {"format_version": str(LOG_VERSION), "config": config.to_yaml()}
        )
        self._file.flush()
        self._flushed_ns = 0

    def add_topic(self, topic: str, role: str, type_name: str, definition: str) -> int:
        """`role` is the topic's name before any namespace or remapping."""
        schema = self._writer.register_schema(type_name, "ros2msg", definition.encode())
        return self._writer.register_channel(
            topic, "cdr", schema, {"offered_qos_profiles": "", "role": role}
        )

    def write(self, channel: int, time_ns: int, data: bytes) -> None:
        self._writer.add_message(channel, time_ns, data, time_ns)
        if abs(time_ns - self._flushed_ns) > _FLUSH_NS:
            self._flushed_ns = time_ns
            self._file.flush()

    def close(self) -> None:
        self._writer.finish()
        self._file.close()


@dataclass(frozen=True)
class Topic:
    #: When each message was recorded, and the message, still serialised.
    times_ns: list[int]
    payloads: list[bytes]
    decode: Callable[[bytes], Any]


@dataclass(frozen=True)
class Log:
    #: None for a bag that another program recorded.
    config: Config | None
    #: By role. Those with no message are left out.
    topics: dict[str, Topic]
    is_cut_off: bool


def read_log(path: Path, roles: Collection[str]) -> Log:
    """Read as much as there is, from the start: a log that was cut off has no index."""
    config = None
    is_cut_off = True
    schemas: dict[int, Schema] = {}
    channels: dict[int, Topic] = {}
    by_role: dict[str, dict[str, Topic]] = {}
    try:
        with path.open("rb") as stream:
            if stream.read(len(MAGIC)) != MAGIC:
                raise InputError(f"{path} is not an MCAP file.")
            for opcode, body in _records(stream.read):
                if opcode == _MESSAGE:
                    channel_id, _, time_ns, _ = _MESSAGE_HEAD.unpack_from(body)
                    if topic := channels.get(channel_id):
                        topic.times_ns.append(time_ns)
                        topic.payloads.append(body[_MESSAGE_HEAD.size :])
                elif opcode == Opcode.SCHEMA:
                    schema = Schema.read(_fields(body))
                    schemas[schema.id] = schema
                elif opcode == Opcode.CHANNEL:
                    channel = Channel.read(_fields(body))
                    role = channel.metadata.get("role") or channel.topic.rpartition("/")[2]
                    if role not in roles or channel.id in channels:
                        continue
                    if decode := _decoder(role, channel, schemas.get(channel.schema_id)):
                        channels[channel.id] = Topic([], [], decode)
                        by_role.setdefault(role, {})[channel.topic] = channels[channel.id]
                elif opcode == Opcode.METADATA:
                    if (entry := Metadata.read(_fields(body))).name == _METADATA:
                        config = _config_of(entry.metadata, path)
                elif opcode == Opcode.FOOTER:
                    is_cut_off = False
                    break
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError:
        raise
    except (McapError, struct.error, ValueError):
        pass  # a damaged record ends the log, as a cut does

    topics: dict[str, Topic] = {}
    for role, named in by_role.items():
        used = {name: topic for name, topic in named.items() if topic.payloads}
        if len(used) > 1:
            raise InputError(f"{path} has several vehicles' topics, {sorted(used)}. Keep one's.")
        if used:
            (topics[role],) = used.values()
    return Log(config, topics, is_cut_off)


def _records(read: Callable[[int], bytes]) -> Iterator[tuple[int, bytes]]:
    """Each whole record, chunks unpacked. The library's reader is too slow for long logs."""
    while len(head := read(_RECORD_HEAD.size)) == _RECORD_HEAD.size:
        opcode, size = _RECORD_HEAD.unpack(head)
        if size > _MAX_RECORD_BYTES or len(body := read(size)) < size:
            return
        if opcode == _CHUNK:
            yield from _records(io.BytesIO(_unpacked(body)).read)
        else:
            yield opcode, body


def _unpacked(body: bytes) -> bytes:
    """The records in a chunk. Raises ValueError if it is damaged."""
    chunk = Chunk.read(_fields(body))
    if chunk.uncompressed_size > _MAX_RECORD_BYTES:
        raise ValueError("the chunk is too large")
    try:
        inside, size = get_chunk_data_stream(chunk, validate_crc=True)
    except Exception as error:  # each decompressor has an error of its own
        raise ValueError("the chunk is damaged") from error
    return inside.read(size)


def _decoder(role: str, channel: Channel, schema: Schema | None) -> Callable[[bytes], Any] | None:
    """None unless the channel has ROS 2 messages that can serve in this role."""
    if schema is None or not schema.name.endswith(_TYPES_OF_ROLE.get(role, "")):
        return None
    return DecoderFactory().decoder_for(channel.message_encoding, schema)


def _fields(body: bytes) -> ReadDataStream:
    return ReadDataStream(io.BytesIO(body))


def _config_of(metadata: dict[str, str], path: Path) -> Config:
    version = metadata.get("format_version")
    if version != str(LOG_VERSION):
        raise InputError(
            f"{path} has log format {version}, and this release reads {LOG_VERSION}. Upgrade it."
        )
    return config_from_text(metadata.get("config", ""), f"The configuration in {path}")
