"""Flight logs: ROS 2 messages in MCAP, with the configuration and the journal as metadata.

They are written without chunks and flushed often, so that a kill costs only the last moment.
Bags of the same topics, from `ros2 bag record`, are read too.
"""

import contextlib
import json
import struct
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from mcap.exceptions import McapError
from mcap.records import Channel, Chunk, Footer, McapRecord, Message, Metadata, Schema
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import Writer
from rosbags.interfaces import MessageDefinitionFormat
from rosbags.rosbag2 import Reader
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from mrav_nmpc_ros.analysis.definitions import known_definitions
from mrav_nmpc_ros.analysis.ending import Ending
from mrav_nmpc_ros.analysis.journal import Goal, Journal
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files.other_formats import refuse_other_format
from mrav_nmpc_ros.files.text import starts_with
from mrav_nmpc_ros.parameters.config import Config, config_from_text

LOG_VERSION = 1
_MCAP_MAGIC = b"\x89MCAP0\r\n"
_DAMAGED_METADATA = (
    "its metadata.yaml is damaged. Name a file inside it, or run `ros2 bag reindex`."
)
_SQLITE_MAGIC = b"SQLite format 3\0"
_METADATA = "mrav_nmpc_ros"
# Not topics, so that `ros2 bag play` has no message that it cannot publish.
_CHANGE, _GOAL = f"{_METADATA}.change", f"{_METADATA}.goal"
_SIMULATION = f"{_METADATA}.simulation"
# A bag may hold other programs' topics whose names end alike, such as `/gps/status`.
_TYPES_OF_ROLE = {
    "status": ("/ControllerStatus",),
    "rotor_state": ("/RotorState",),
    "true_rotor_state": ("/RotorState",),
    "calls": ("/String",),
    "rotor_command": ("/RotorCommand",),
    "ground_truth": ("/Odometry", "/PoseStamped"),
    "goal_pose": ("/PoseStamped",),
}
MOCAP_ROLES = ("pose", "odometry")
#: The role of a topic that may be motion capture by its type alone, whatever its name.
OTHER_MOCAP = "other_mocap"
BODIES_TYPES = ("/NamedPoseArray", "/RigidBodies")
_MOCAP_TYPES = (*BODIES_TYPES, "/TransformStamped", "/PoseStamped", "/Odometry")
_NEVER_MOCAP = ("ground_truth", "goal_pose", "estimate")
_FLUSH_NS = 100_000_000
_MAX_RECORD_BYTES = 2**28
_MOST_SPARE_BYTES = 48


class LogWriter:
    def __init__(self, path: Path, config: Config) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb")
        except OSError as error:
            raise InputError(f"Cannot record to {path}: {error.strerror}.") from None
        self._writer = Writer(self._file, use_chunking=False)
        self._writer.start(profile="ros2", library="mrav_nmpc_ros")
        self._journal = Journal.of(config)
        self._add_metadata(
            _METADATA,
            format_version=str(LOG_VERSION),
            config=config.to_yaml(),
            parameters=json.dumps(self._journal.parameters),
        )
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

    def add_parameters(self, time_ns: int, values: Mapping[str, Any], source: str = "") -> None:
        """Values that are in force from now on, by dotted key, as the node `source` tells them.

        Only those that differ from the log's are kept, so a node's whole set may be given.
        """
        if changed := self._journal.set(time_ns * 1e-9, values, source):
            text = json.dumps(changed)
            self._add_metadata(_CHANGE, time_ns=str(time_ns), values=text, source=source)

    def add_goal(self, time_ns: int, position_m: Sequence[float], source: str = "") -> None:
        """A place that the vehicle was sent to, in the world frame."""
        text = json.dumps([float(value) for value in position_m])
        self._add_metadata(_GOAL, time_ns=str(time_ns), position_m=text, source=source)

    def add_simulation(
        self, zero_s: float, ending: Ending, events: list[tuple[float, str, str]]
    ) -> None:
        self._add_metadata(_SIMULATION, facts=json.dumps([zero_s, astuple(ending), events]))

    def close(self) -> None:
        self._writer.finish()
        self._file.close()

    def _add_metadata(self, name: str, **texts: str) -> None:
        self._writer.add_metadata(name, texts)
        self._file.flush()


@dataclass(frozen=True)
class Topic:
    type_name: str
    #: As the log holds it, so that a message which has changed since then is still read.
    definition: str
    #: When each message was recorded, and the message, still serialised.
    times_ns: list[int] = field(default_factory=list)
    payloads: list[bytes] = field(default_factory=list)

    @cached_property
    def messages(self) -> list[Any]:
        return list(map(self.decode, self.payloads))

    def decode(self, payload: bytes) -> Any:
        return self.decode_with_size(payload)[0]

    def decode_with_size(self, payload: bytes) -> tuple[Any, int]:
        """The message, and how many of the bytes it takes."""
        # Not `deserialize_cdr`: it refuses the spare bytes that rclpy leaves after a message.
        kind = self._types.get_msgdef(self.type_name)
        read = kind.deserialize_cdr_be if payload[:2] == b"\0\0" else kind.deserialize_cdr_le
        try:
            message, size = read(payload[4:], 0, kind.cls, self._types)
        except (SerdeError, struct.error, ValueError, IndexError) as error:
            raise InputError(f"The log has a damaged message: {str(error).rstrip('.')}.") from None
        return message, 4 + size

    @cached_property
    def _types(self) -> Typestore:
        types = get_typestore(Stores.EMPTY)
        try:
            types.register(get_types_from_msg(self.definition, self.type_name))
            types.get_msgdef(self.type_name)  # fails if a type that it contains is missing
        except (TypesysError, KeyError):
            raise InputError(f"The log's definition of {self.type_name} is damaged.") from None
        return types


class Simulated(NamedTuple):
    """What only a simulation knows of its flight."""

    #: The stamp at which the reference started. The other times count from it.
    zero_s: float
    ending: Ending
    events: list[tuple[float, str, str]]


@dataclass
class Log:
    #: None for a bag that another program recorded.
    config: Config | None = None
    #: By role. Those with no message are left out.
    topics: dict[str, Topic] = field(default_factory=dict)
    is_cut_off: bool = True
    #: Its times are the recorder's. It is empty for a bag, and for a log that kept none.
    journal: Journal = field(default_factory=Journal)
    #: Those in the role OTHER_MOCAP, by name. Each needs `made_readable` before use.
    other_mocap: dict[str, Topic] = field(default_factory=dict)
    simulated: Simulated | None = None


def is_log(path: Path) -> bool:
    """Whether `read_log` is the reader for this path."""
    return _is_bag(path) or starts_with(path, _MCAP_MAGIC)


def read_log(path: Path, roles: Collection[str]) -> Log:
    """An MCAP file, a SQLite bag or a rosbag2 folder, as far as it goes."""
    found = _Found(roles)
    try:
        (_read_bag if _is_bag(path) else _read_mcap)(path, found)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None

    log = found.log
    log.other_mocap = {n: t for n, t in found.by_role.pop(OTHER_MOCAP, {}).items() if t.payloads}
    for role, named in found.by_role.items():
        used = {
            name: made_readable(topic, log.is_cut_off, str(path))
            for name, topic in named.items()
            if topic.payloads
        }
        if len(used) > 1 and role in MOCAP_ROLES and OTHER_MOCAP in roles:
            log.other_mocap |= used  # a driver has one for each body
        elif len(used) > 1:
            raise InputError(f"{path} has several vehicles' topics, {sorted(used)}. Keep one's.")
        elif used:
            (log.topics[role],) = used.values()
    return log


def made_readable(topic: Topic, is_cut_off: bool, source: str = "The log") -> Topic:
    topic = _defined(topic, source)
    if is_cut_off and len(topic.payloads) > 1:  # the damage may have begun inside its last message
        try:
            topic.decode(topic.payloads[-1])
        except InputError:
            del topic.payloads[-1], topic.times_ns[-1]
    return topic


class _Found:
    """What a reader has found so far."""

    def __init__(self, roles: Collection[str]) -> None:
        self._roles, self.log = roles, Log()
        self.by_role: dict[str, dict[str, Topic]] = {}
        self.by_channel: dict[int, Topic] = {}

    def add_topic(self, channel: int, name: str, topic: Topic, role: str = "") -> None:
        """Only if it can serve in one of the roles that were asked for."""
        role = (role or name).rpartition("/")[2]
        may_be_mocap = topic.type_name.endswith(_MOCAP_TYPES) and role not in _NEVER_MOCAP
        if may_be_mocap and (role not in self._roles or topic.type_name.endswith(BODIES_TYPES)):
            role = OTHER_MOCAP
        if role in self._roles and topic.type_name.endswith(_TYPES_OF_ROLE.get(role, "")):
            self.by_channel[channel] = self.by_role.setdefault(role, {}).setdefault(name, topic)

    def add_message(self, channel: int, time_ns: int, payload: bytes) -> None:
        if topic := self.by_channel.get(channel):
            topic.times_ns.append(time_ns)
            topic.payloads.append(payload)


def _is_bag(path: Path) -> bool:
    return path.is_dir() or starts_with(path, _SQLITE_MAGIC)


def _read_bag(path: Path, found: _Found) -> None:
    if path.is_dir() and not (path / "metadata.yaml").exists():
        raise InputError(f"{path} is a folder with no metadata.yaml. Name a file inside it.")
    try:
        with Reader(path) as bag:
            for each in bag.connections:
                is_defined = each.msgdef.format == MessageDefinitionFormat.MSG
                topic = Topic(each.msgtype, each.msgdef.data if is_defined else "")
                found.add_topic(each.id, each.topic, topic)
            wanted = [each for each in bag.connections if each.id in found.by_channel]
            for each, time_ns, payload in bag.messages(wanted) if wanted else ():
                found.add_message(each.id, time_ns, payload)
            found.log.is_cut_off = False
    except (InputError, MemoryError):
        raise
    except Exception as error:  # SQLite and each decompressor have errors of their own
        if not any(topic.payloads for topic in found.by_channel.values()):
            hint = " Try naming a file inside it." if path.is_dir() else ""
            if hint and any(words in str(error) for words in ("metadata.yaml", "bag metadata")):
                raise InputError(f"Cannot read {path}: {_DAMAGED_METADATA}") from None
            raise InputError(f"Cannot read {path}: {str(error).rstrip('.')}.{hint}") from None


def _read_mcap(path: Path, found: _Found) -> None:
    """Not with rosbags, which skips metadata, and refuses a cut or a clock that jumped back."""
    schemas: dict[int, Schema] = {}
    with path.open("rb") as stream:
        if stream.read(len(_MCAP_MAGIC)) != _MCAP_MAGIC:
            stream.seek(0)
            refuse_other_format(path, stream.read(2**14))
            raise InputError(f"{path} is not an MCAP file or a bag.")
        for record in _records(stream):
            if isinstance(record, Message):
                found.add_message(record.channel_id, record.log_time, record.data)
            elif isinstance(record, Schema):
                schemas[record.id] = record
            elif isinstance(record, Channel):
                schema = schemas.get(record.schema_id)
                if schema and (schema.encoding, record.message_encoding) == ("ros2msg", "cdr"):
                    topic = Topic(schema.name, schema.data.decode(errors="replace"))
                    found.add_topic(record.id, record.topic, topic, record.metadata.get("role", ""))
            elif isinstance(record, Metadata):
                if record.name == _METADATA:
                    found.log.config = _config_of(record.metadata, path)
                # Damage to an entry is no reason to lose the flight.
                with contextlib.suppress(ValueError, KeyError, TypeError, RecursionError):
                    _add_to_journal(record.name, record.metadata, found.log)
            elif isinstance(record, Footer):
                found.log.is_cut_off = False


def _add_to_journal(name: str, texts: dict[str, str], log: Log) -> None:
    if name == _METADATA:
        log.journal = Journal(dict(json.loads(texts["parameters"])))
    elif name == _CHANGE:
        values = dict(json.loads(texts["values"]))
        log.journal.set(int(texts["time_ns"]) * 1e-9, values, texts["source"])
    elif name == _SIMULATION:
        zero_s, ending, events = json.loads(texts["facts"])
        events = [(float(time_s), str(mode), str(reason)) for time_s, mode, reason in events]
        log.simulated = Simulated(float(zero_s), Ending(*ending), events)
    elif name == _GOAL:
        x, y, z = map(float, json.loads(texts["position_m"]))
        log.journal.goals.append(Goal(int(texts["time_ns"]) * 1e-9, (x, y, z), texts["source"]))


def _records(stream: BinaryIO) -> Iterator[McapRecord]:
    """From the start, since a log that was cut off has no index. Damage ends it as a cut does."""
    reader = StreamReader(
        stream, skip_magic=True, emit_chunks=True, record_size_limit=_MAX_RECORD_BYTES
    )
    with contextlib.suppress(McapError, struct.error, ValueError, OverflowError):
        for record in reader.records:
            if isinstance(record, Chunk):
                yield from _unpacked(record)
            else:
                yield record


def _unpacked(chunk: Chunk) -> list[McapRecord]:
    if chunk.uncompressed_size > _MAX_RECORD_BYTES:
        raise ValueError("the chunk is too large")
    try:
        return breakup_chunk(chunk, validate_crc=True)
    except Exception as error:  # each decompressor has an error of its own
        raise ValueError("the chunk is damaged") from error


def _defined(topic: Topic, source: str) -> Topic:
    """With the definition that fits its first message, if the bag holds none."""
    if topic.definition:
        return topic
    for definition in known_definitions(topic.type_name):
        with contextlib.suppress(InputError):
            tried, first = replace(topic, definition=definition), topic.payloads[0]
            if len(first) - tried.decode_with_size(first)[1] <= _MOST_SPARE_BYTES:
                return tried
    raise InputError(
        f"{source} does not hold the definition of {topic.type_name}, and none that this release "
        "knows fits. Record with `--storage mcap`, or use `ros2 bag convert`."
    )


def _config_of(metadata: dict[str, str], path: Path) -> Config:
    version = metadata.get("format_version")
    if version != str(LOG_VERSION):
        raise InputError(
            f"{path} has log format {version}, and this release reads {LOG_VERSION}. Upgrade it."
        )
    return config_from_text(metadata.get("config", ""), f"The configuration in {path}")
