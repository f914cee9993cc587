"""Patterns in a location: `*`, `?`, `[a-z]` and `{one,two}`, each within one name.

They are matched here for every file system alike. Hadoop's own matching fails on a name with a
colon in it.
"""

import re
from fnmatch import fnmatchcase

from centra_spark.errors import InputError

HIDDEN = ("_", ".")  # how the names start that Spark and Hadoop do not take for data
_WILDCARD = re.compile(r"[*?]|\[.+\]|\{.*,.*\}")
_BRACES = re.compile(r"\{([^{}]*,[^{}]*)\}")
_AUTHORITY = re.compile(r"[^/]*://[^/]*")


def is_pattern(name: str) -> bool:
    return bool(_WILDCARD.search(name))


def join(folder: str, *names: str) -> str:
    return "/".join([folder.removesuffix("/"), *names]) if names else folder


def split(location: str) -> tuple[str, list[str]]:
    """Split a location into the folder before its first pattern and the names after it, if any."""
    authority = _AUTHORITY.match(location)
    start = authority[0] if authority else ""
    names = location.removeprefix(start).split("/")
    first = next((place for place, name in enumerate(names) if is_pattern(name)), None)
    if first is None:
        return location, []
    if "**" in names:
        raise InputError(f"{location}: a pattern does not span folders. Write * for each level.")
    folder = start + "".join(f"{name}/" for name in names[:first])
    return folder or ".", [name for name in names[first:] if name]


def matches(name: str, pattern: str) -> bool:
    """Whether a name matches a pattern. As in a shell, a wildcard skips hidden names."""
    if found := _BRACES.search(pattern):
        before, after = pattern[: found.start()], pattern[found.end() :]
        return any(matches(name, before + word + after) for word in found[1].split(","))
    is_visible = pattern.startswith(HIDDEN) or not name.startswith(HIDDEN)
    return is_visible and fnmatchcase(name, pattern.replace("[^", "[!"))


def for_hadoop(folder: str, patterns: list[str]) -> str:
    """Write a folder and patterns in Hadoop's glob syntax, with the folder's name escaped."""
    literal = re.sub(r"([\\*?\[\]{}])", r"\\\1", folder)
    return join(literal, *(pattern.replace("[!", "[^") for pattern in patterns))
