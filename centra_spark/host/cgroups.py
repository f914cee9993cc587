"""The control groups whose limits bind this process."""

from collections.abc import Iterator
from pathlib import Path

MEMBERSHIP, MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def folders(controller: str) -> Iterator[Path]:
    """The folders of this process's control groups, of versions 1 and 2, and their ancestors.

    Some do not exist: a container often has its own group mounted as the root.
    """
    try:
        lines = MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            root, group = MOUNT / controller if controllers else MOUNT, Path(name.lstrip("/"))
            yield from (root / folder for folder in (group, *group.parents))
