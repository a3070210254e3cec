"""Imports the terms that `controller.terms` names."""

import pkgutil
from collections.abc import Iterable, Sequence

from mrav_nmpc_ros.errors import ConfigError, InputError
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.terms.term import Term


def users_terms(config: Config, given: Iterable[Term]) -> list[Term]:
    """Those that are given, and then those that the configuration names."""
    terms: list[Term] = [given] if isinstance(given, Term) else list(given)
    for name in config["controller.terms"] or ():
        terms += _imported(name)
    for index, term in enumerate(terms):
        if not isinstance(term, Term):
            raise InputError(f"terms has {term!r}: give only Cost and Limit objects.")
        if term.name in (earlier.name for earlier in terms[:index]):
            raise term.error("another term has that name")
    return terms


def _imported(name: str) -> Sequence[Term]:
    try:
        found = pkgutil.resolve_name(name)
    except Exception as error:  # importing runs the user's code
        raise ConfigError(
            f"controller.terms has '{name}', which does not load: {error}. Write "
            "package.module:name, and put that module on the Python path."
        ) from error
    terms = found if isinstance(found, list | tuple) else [found]
    if not all(isinstance(term, Term) for term in terms):
        raise ConfigError(f"controller.terms has '{name}': name a Cost, a Limit or a list of them.")
    return terms
