"""The command as a user meets it."""

import json
import os
import pty
import select
import signal
import subprocess
import sys

import pytest
from conftest import CASES, ROOT

from centra_spark import Result
from centra_spark.cli import main

EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
RAILWAY = ROOT / "examples" / "railway.csv"
CENTRA = [sys.executable, "-m", "centra_spark"]


@pytest.fixture
def centra(capsys):
    def run(*arguments):
        return main(list(map(str, arguments))), *capsys.readouterr()

    return run


def cases(key):
    found = [case for case in EXPECTED if key in case]
    return pytest.mark.parametrize("case", found, ids=[case["shows"] for case in found])


@cases("group")
def test_scores_of_the_tricky_cases(centra, case, monkeypatch):
    monkeypatch.chdir(CASES)
    command = [
        "score",
        CASES / case["file"],
        "--nodes",
        ",".join(map(str, case["group"])),
        "--json",
    ]
    code, out, _ = centra(*command, *case["args"], "--samples", "400000", "--delta", "0.001")
    found = json.loads(out)
    assert (code, found["nodes"]) == (0, case["group"])
    assert found["interval"][0] < case["centrality"] < found["interval"][1]
    code, out, err = centra(*command, *case["args"], "--exact")
    if {"k-path", "--time", "--probability"} & set(case["args"]):
        assert (code, "--exact" in err) == (2, True)
    else:
        assert json.loads(out)["centrality"] == pytest.approx(case["centrality"], abs=1e-8)


@cases("optimum")
def test_optima_of_the_tricky_cases(centra, case):
    command = ["maximize", CASES / case["file"], "-k", case["k"], *case["args"], "--json"]
    code, out, _ = centra(*command, "--delta", "0.001")
    found = json.loads(out)
    assert (code, found["graph"]["nodes"], found["graph"]["edges"]) == (
        0,
        case["nodes"],
        case["edges"],
    )
    assert found["interval"][0] <= case["optimum"] <= found["interval"][1]
    assert sorted(found["nodes"]) in case.get("best", [[]])
    assert found["stopped_by"] == ("rule" if case["optimum"] else "nothing-to-cover")


@cases("error_mentions")
def test_errors_of_the_tricky_cases(centra, case):
    code, out, err = centra("maximize", CASES / case["file"], "-k", 1, *case["args"])
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert case["error_mentions"] in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["maximize", RAILWAY], "-k"),
        (["maximize", RAILWAY, "-k", "two"], "two"),
        (["maximize", RAILWAY, "-k", "0", "--master", "local[2]"], "-k"),
        (["maximize", "no-such-file", "-k", "1", "--master", "local[2,3]"], "no-such-file"),
        (["maximize", RAILWAY, "-k", "1", "--given", "@no-such-list"], "no-such-list"),
        (["maximize", RAILWAY, "-k", "1", "--eps", "0.2"], "--eps"),
        (["score", RAILWAY, "--nodes", "Glenbridge,Atlantis", "--quiet"], "Atlantis"),
        (["score", RAILWAY, "--nodes", ""], "no node"),
    ],
)
def test_bad_input_gets_one_line(centra, arguments, cause):
    code, out, err = centra(*arguments)
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert cause in err


def test_the_table_goes_to_stdout_and_progress_to_stderr(centra):
    code, out, err = centra("maximize", RAILWAY, "-k", 3)
    assert code == 0
    assert out.startswith("These 3 nodes lie on")
    assert "168 nodes" in err.splitlines()[0]
    assert "round 2:" in err
    assert "\r" not in err
    assert centra("maximize", RAILWAY, "-k", 3, "--quiet")[2] == ""


def test_lists_of_ids(centra, tmp_path):
    (tmp_path / "sites.txt").write_text(
        "São Paulo\r\n\r\n Washington, D.C.\r\n", encoding="utf-8-sig"
    )
    for ids in (f"@{tmp_path / 'sites.txt'}", 'São Paulo, "Washington, D.C."'):
        _, out, _ = centra("score", CASES / "gephi-edges.csv", "--nodes", ids, "--exact", "--json")
        assert json.loads(out)["nodes"] == ["São Paulo", "Washington, D.C."]


def test_a_missed_guarantee_exits_3_and_withholds_success(centra, tmp_path):
    command = ["maximize", RAILWAY, "-k", 3, "--json", "--output", tmp_path / "out"]
    code, out, _ = centra(*command)
    assert (code, (tmp_path / "out" / "_SUCCESS").exists()) == (0, True)
    assert json.loads(out) == Result.load(tmp_path / "out").to_dict()
    code, _, err = centra(*command)
    assert (code, "--overwrite" in err, "round" in err) == (2, True, False)
    code, out, _ = centra(*command, "--overwrite", "--max-samples", "1e3")
    assert (code, (tmp_path / "out" / "_SUCCESS").exists()) == (3, False)
    assert json.loads(out)["samples"] == 1000


def modules_after(*arguments):
    code = (
        "import sys, atexit; atexit.register(lambda: print(*sys.modules));"
        "from centra_spark.cli import main; main()"
    )
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 0
    return set(done.stdout.splitlines()[-1].split())


def test_help_imports_nothing_heavy():
    assert not {"numba", "pyspark", "numpy", "pyarrow"} & modules_after("--help")


def test_a_run_on_threads_imports_no_spark_and_no_plotting():
    modules = modules_after("maximize", CASES / "islands.txt", "-k", "2")
    assert "numba" in modules
    assert not {"pyspark", "matplotlib", "pandas", "pyarrow.compute"} & modules


@pytest.mark.slow
def test_the_numpy_engine_needs_no_numba_anywhere(centra):
    code = "import sys; sys.modules['numba'] = None; from centra_spark.cli import run; run()"
    command = ["maximize", str(RAILWAY), "-k", "3", "--json", "--quiet"]
    refused = subprocess.run([sys.executable, "-c", code, *command], capture_output=True, text=True)
    assert (refused.returncode, "--engine numpy" in refused.stderr) == (2, True)
    for stopping in (
        ["--epsilon", "0.3"],
        ["--target", "0.8"],
        ["--method", "centra-vc", "--epsilon", "0.5"],
    ):
        options = [*command, "--engine", "numpy", *stopping]
        plain = subprocess.run(
            [sys.executable, "-c", code, *options], capture_output=True, text=True
        )
        assert plain.stderr == ""
        found, expected = json.loads(plain.stdout), json.loads(centra(*options)[1])
        for key in ("nodes", "gains", "samples"):
            assert found[key] == expected[key]
        assert found["certified_ratio"] == pytest.approx(expected["certified_ratio"])


@pytest.mark.slow
def test_a_terminal_sees_a_bar_and_ctrl_c_ends_the_run():
    reader, terminal = pty.openpty()
    command = [*CENTRA, "score", RAILWAY, "--nodes", "Glenbridge", "--samples", "2e9"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # pytest's may be ignored
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while shown.count(b"%|") < 2:
                assert select.select([reader], [], [], 120)[0], shown
                shown += os.read(reader, 1000)
            process.send_signal(signal.SIGINT)
            assert (process.wait(60), process.stdout.read()) == (130, b"")
        finally:
            process.kill()
    shown += os.read(reader, 10_000)
    os.close(reader)
    assert b"of 2,000,000,000" in shown
    assert b"Traceback" not in shown
