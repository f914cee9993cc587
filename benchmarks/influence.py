"""Influence on Enron at k = 50 under three models: a default run, and a race with OPIM-C.

OPIM-C (github.com/tangj90/OPIM, version 1.1) runs at the same δ, and `--target` is then asked for
the ratio that it proved. Both are timed from a loaded graph to the proof, and as whole processes.
OPIM-C's process also simulates its group's spread, which its time to the proof leaves out.
"""

from __future__ import annotations

import argparse
import re
import subprocess
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import suite
from centra_spark import Graph, maximize

K, DELTA = 50, 0.05
# Each model's options for OPIM-C, the least ratio of a default run, and its most seconds.
MODELS = {
    "in-degree": (["-pdist=WC"], 0.98, 1),
    "0.01": (["-pdist=UNI", "-pedge=0.01"], 0.98, 6),
    "0.1": (["-pdist=UNI", "-pedge=0.1"], 0.97, 60),
}
_DEFAULT_CAP, _PEER_CAP, _TARGET_CAP = 15, 8, 4  # seconds


def _default_row(graph: Graph, model: str) -> list[Any]:
    _, ratio, most = MODELS[model]
    asked: dict[str, Any] = {"measure": "reach", "probability": model, "quiet": True}
    seconds, result = suite.timed(maximize, graph, K, time_limit=_DEFAULT_CAP, **asked)
    proved = result.certified_ratio or 0
    verdict = "met" if proved >= ratio and seconds <= most else "MISSED"
    return [
        model, f"{result.centrality * graph.nodes:,.0f}", f"{proved:.3f}", f"{seconds:.2f} s",
        f"{ratio} in {most} s: {verdict}",
    ]  # fmt: skip


def _peer_on(graph: Graph, options: argparse.Namespace) -> list[Any]:
    """OPIM-C's command, once it has converted the graph to its own format. That is not timed."""
    pairs = suite.edges_of(graph)
    arcs = np.vstack([pairs, pairs[:, ::-1]])
    header = f"{graph.nodes} {len(arcs)}"
    np.savetxt(options.scratch / "enron", arcs, "%d", header=header, comments="")
    command = [options.opim, f"-dir={options.scratch}", "-gname=enron"]
    subprocess.run([*command, "-func=0"], capture_output=True, check=False)  # It exits with 1.
    return [
        *command, "-func=1", "-alg=opim-c", f"-seedsize={K}", f"-delta={DELTA}",
        f"-eps={options.epsilon}", f"-outpath={options.scratch / 'opim'}",
    ]  # fmt: skip


def _race_row(graph: Graph, model: str, peer: list[Any], options: argparse.Namespace) -> list[Any]:
    theirs = suite.run(["stdbuf", "-oL", *peer, *MODELS[model][0]], cap=_PEER_CAP)
    ratios = re.findall(r"\(max-cover\): ([\d.]+)", theirs.output)
    ended = re.search(r"Influence via R2: \S+ time: (\S+)", theirs.output)
    if not ratios:
        return [model, "nothing", f"over {_PEER_CAP} s", *[""] * 4]
    target = ceil(float(ratios[-1]) * 1000) / 1000
    seconds, result = suite.timed(
        maximize, graph, K, measure="reach", probability=model, target=target, threads=1,
        time_limit=_TARGET_CAP, quiet=True,
    )  # fmt: skip
    asked = ["-k", K, "--measure", "reach", "--probability", model, "--target", target, "--quiet"]
    command = [*suite.CENTRA, "maximize", *suite.ENRON.arguments(options), *asked]
    whole = suite.run(command, cap=_TARGET_CAP)
    return [
        model, target, f"{float(ended[1]):.3f} s" if ended else "not ended", f"{seconds:.3f} s",
        f"{result.certified_ratio:.3f}",
        *(f"{'over ' * (not run.has_ended)}{run.seconds:.2f} s" for run in (theirs, whole)),
    ]  # fmt: skip


def main() -> None:
    parser = suite.parser_for(__doc__)
    parser.add_argument("--opim", type=Path, help="OPIM's program; without it there is no race")
    parser.add_argument("--epsilon", default=0.01, help="OPIM-C proves at least 1 - 1/e - this")
    options = parser.parse_args()
    graph = suite.ENRON.read(options)
    for model in ("in-degree", "0.1"):  # loads or compiles the kernels
        maximize(graph, K, measure="reach", probability=model, max_samples=5000, quiet=True)
    suite.print_table(
        "probability | nodes reached | proved | time | target",
        (_default_row(graph, model) for model in MODELS),
    )
    if options.opim:
        peer = _peer_on(graph, options)
        suite.print_table(
            "probability | OPIM-C proves | in | --target, on one thread | which proves "
            "| OPIM-C's process | ours",
            (_race_row(graph, model, peer, options) for model in MODELS),
        )


if __name__ == "__main__":
    main()
