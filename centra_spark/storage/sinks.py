"""The folder of a Structured Streaming file sink, whose log says which files are committed.

The log has a file for each batch, named by its number. Now and then a batch is written as
`NUMBER.compact`, which stands for all before it. After a line with the version, each line is the
JSON of one data file.
"""

import json
import re
from urllib.parse import unquote

LOG = "_spark_metadata"
INCOMPLETE = f"the log of its stream, {LOG}, is empty or lacks a batch"


def current_batches(names: list[str]) -> list[str]:
    """Pick, from the names in a log's folder, the batches that together list every file."""
    batches = [name for name in names if re.fullmatch(r"\d+(\.compact)?", name)]
    number = {name: int(name.removesuffix(".compact")) for name in batches}
    first = max((number[name] for name in batches if name.endswith(".compact")), default=0)
    current = [name for name in batches if number[name] >= first]
    if not current or len(current) <= max(number.values()) - first:
        raise OSError(INCOMPLETE)
    return current


def committed_names(contents: list[bytes]) -> set[str]:
    """Return the names of the files in these batches. They are unique, and outlast a move."""
    lines = [line for content in contents for line in content.splitlines()[1:] if line]
    try:
        return {name_in(json.loads(line)["path"]) for line in lines}
    except (ValueError, LookupError, TypeError, AttributeError):
        raise OSError(f"the log of its stream, {LOG}, is damaged") from None


def name_in(uri: str) -> str:
    return unquote(uri.rpartition("/")[2])
