"""Folders, and what each way of naming them must give on every file system."""

import json

import pytest

from centra_spark import InputError
from centra_spark.storage.parts import local_parts

FILES = """
plain/a.csv plain/b1.csv plain/notes.txt plain/_SUCCESS plain/.hidden.csv plain/_temporary/left
odd[1]{a,b}/day=1/part%200.csv odd1a/decoy.csv
days/01/part.csv days/02/part.csv days/02/more.csv days/03/other.txt days/loose.txt
delta/_delta_log/0.json delta/day=1/part.csv delta/old.csv
hudi/.hoodie/commit hudi/part.csv
iceberg/data/part.csv iceberg/metadata/v1.metadata.json
ice/data/day=1/part.csv ice/metadata/00001-a.metadata.json
survey/data/part.csv survey/metadata/columns.json
sink/day=1/a%20b.csv sink/day=1/lost.csv sink/day=1/expired.csv sink/day=2/c.csv
fresh/part.csv fresh/_spark_metadata/.0.tmp
half/_temporary/0/part.csv half/part.csv
deep/day=1/part.csv deep/day=2/_temporary/0/part.csv deep/_SUCCESS
put/a.csv put/b.csv._COPYING_
"""
SINK_LOG = {"8": "day=1/expired.csv", "9.compact": "day=1/a%2520b.csv", "10": "day=2/c.csv"}
SINK_ENTRY = {"action": "add", "isDir": False} | dict.fromkeys(
    ["size", "modificationTime", "blockReplication", "blockSize"], 1
)
FOUND = {
    "survey/data": "survey/data/part.csv",
    "sink/day=*/*.csv": "sink/day=1/a%20b.csv sink/day=2/c.csv",
    "sink/day=1": "sink/day=1/a%20b.csv",
    "plain": "plain/a.csv plain/b1.csv plain/notes.txt",
    "plain/*.csv": "plain/a.csv plain/b1.csv",
    "plain/[!a]?.{csv,tsv}": "plain/b1.csv",
    "odd[1]{a,b}/": "odd[1]{a,b}/day=1/part%200.csv",
    "days/0[12]": "days/01/part.csv days/02/more.csv days/02/part.csv",
    "days/*/part.csv": "days/01/part.csv days/02/part.csv",
    "delta/old.csv": "delta/old.csv",
}
REFUSED = {
    "delta": "deleted rows",
    "delta/*.csv": "deleted rows",
    "delta/day=1": "deleted rows",
    "del*/day=1/part.csv": "deleted rows",
    "hudi": "deleted rows",
    "iceberg": "deleted rows",
    "iceberg/data": "deleted rows",
    "iceberg/data/*.csv": "deleted rows",
    "ice/data/day=1": "deleted rows",
    "fresh/*.csv": "is empty or lacks a batch",
    "half": "has not finished",
    "half/*": "has not finished",
    "deep": "has not finished",
    "deep/day=*/*.csv": "has not finished",
    "put": "has not finished",
    "days": "holds the folder 01",
    "days/**/part.csv": "does not span folders",
    "plain/*.tsv": "no file matches",
    "absent/*.csv": "no file matches",
    "absent": "no such file",
}
every_case = pytest.mark.parametrize("name", [*FOUND, *REFUSED])


def lay_out(folder):
    for name in FILES.split():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("" if name.endswith("_SUCCESS") else name)
    (folder / "sink/_spark_metadata").mkdir()
    for batch, file in SINK_LOG.items():
        entry = json.dumps({"path": f"file:///before/a/move/{file}", **SINK_ENTRY})
        (folder / "sink/_spark_metadata" / batch).write_text(f"v1\n{entry}")


def check(root, name, spark):
    if name in REFUSED:
        with pytest.raises(InputError, match=REFUSED[name]), local_parts(f"{root}/{name}", spark):
            pass
        return
    with local_parts(f"{root}/{name}", spark) as parts:
        assert [path.read_text() for path in parts.files] == FOUND[name].split()
        assert list(parts.files.values()) == [f"{root}/{file}" for file in FOUND[name].split()]
