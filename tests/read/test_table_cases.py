"""A planner's tables, each with the value that is right for it, through the command."""

import json

import pytest
from conftest import CASES

from centra_spark.cli import main

EXPECTED = json.loads((CASES / "tables" / "expected.json").read_text())


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["shows"])
def test_case(case, capsys, monkeypatch):
    monkeypatch.chdir(CASES / "tables")
    is_sampled = "reach" in case["args"] or "--time" in case["args"]
    group = ",".join(map(str, case["group"]))
    how = [] if is_sampled else ["--exact"]
    code = main(["score", case["file"], *case["args"], "--nodes", group, "--json", *how])
    out, err = capsys.readouterr()
    if code and "or_refusal_mentions" in case:
        assert code == 2 and case["or_refusal_mentions"] in err
        return
    assert code == 0, err
    tolerance = 0.005 if is_sampled else 1e-9
    assert json.loads(out)["centrality"] == pytest.approx(case["centrality"], abs=tolerance)
