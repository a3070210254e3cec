"""The errors that users can mend. Each message names the cause and the mend."""


class MravError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(MravError, ValueError):
    """A file or an argument cannot be used."""


class ConfigError(InputError):
    """A configuration is incomplete, malformed, or describes a vehicle that cannot fly."""


class BuildError(MravError, RuntimeError):
    """A compiler or a library is missing, or compiling failed."""


class CommandRefused(MravError, RuntimeError):
    """The autopilot declined a command, and carries on as before."""


def check_type(name: str, value: object, kind: type | tuple[type, ...], wanted: str) -> None:
    """For an argument of the public interface."""
    if not isinstance(value, kind):
        raise InputError(f"{name} is a {type(value).__name__}; give {wanted}.")
