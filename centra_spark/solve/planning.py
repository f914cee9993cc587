"""Whether a run counts or samples. That depends on counts of work, and never on the clock."""

from dataclasses import replace
from math import inf

import numpy as np

from centra_spark.errors import InputError
from centra_spark.host import memory
from centra_spark.measures import lister_class
from centra_spark.measures.question import Choices, Question
from centra_spark.settings import Counting, Sampling
from centra_spark.solve.census import Census, Size, estimated_size, take_census
from centra_spark.solve.problem import OutOfTime, Problem, Work

# Past these, sampling is quicker.
_DEFAULT_SIZE, _DEFAULT_NANOSECONDS = 12_000_000, 1e10
_BYTES_PER_ENTRY, _LARGEST_SIZE = 40, 1 << 30
_SHARE_OF_TIME = 0.25  # of a time limit, that listing may take
_WIDEST_VOLUMES = 1e100  # Beyond it, the weight of a path could round to 0.
DOUBT = 4  # A pilot may be wrong by this factor, so only a larger excess is refused untried.


def prepared(question: Question, settings: Sampling, choices: Choices) -> Problem:
    """The problem, ready to be listed if it is to be and looks small enough, and else to sample."""
    counting, graph = settings.counting, question.graph
    if graph.probabilities is not None or graph.contacts is not None:
        return Problem(question, settings, choices)
    volumes = question.trips.volumes if question.trips else np.ones(1)
    if counting is not Counting.TO_SCORE and volumes.max() / _WIDEST_VOLUMES > volumes.min():
        if counting is Counting.IF_SMALL:
            return Problem(question, settings, choices)
        raise InputError(
            f"--exact: volumes over {_WIDEST_VOLUMES:g} times apart cannot be counted together. "
            "Set the least to 0."
        )
    lister, listed = lister_class(settings.measure), replace(question, effort=None)
    if counting is not Counting.IF_SMALL:
        problem = Problem(listed, settings, choices)
        if counting is Counting.ALWAYS and (size := estimated_size(problem)).total > DOUBT * _cap(
            settings
        ):
            raise too_large(size, "about", _cap(settings))
        return problem
    allowed = min(_DEFAULT_NANOSECONDS, _SHARE_OF_TIME * settings.effort()[1] * 1e9)
    if lister.least_scanned(question) * lister.nanoseconds <= allowed:
        size = estimated_size(problem := Problem(listed, settings, choices))
        if size.total <= _cap(settings) and size.nanoseconds <= allowed:
            return problem
    return Problem(question, settings, choices)


def census_of(work: Work, deadline: float = inf) -> Census | None:
    """The census of a problem that was prepared for one, or None if the run is to sample."""
    settings = work.problem.sampling
    if not work.problem.is_listed:
        return None
    is_optional = settings.counting is not Counting.ALWAYS
    try:
        found = take_census(work, _cap(settings), deadline if is_optional else inf)
    except OutOfTime:
        return None
    if isinstance(found, Size) and not is_optional:
        raise too_large(found, "over", _cap(settings))
    return found if isinstance(found, Census) else None


def _cap(settings: Sampling) -> int:
    return largest_census(settings.counting is Counting.ALWAYS)


def largest_census(is_required: bool) -> int:
    if not is_required:
        return _DEFAULT_SIZE
    return int(min(memory.free_bytes() / _BYTES_PER_ENTRY, _LARGEST_SIZE))


def too_large(size: Size, how: str, cap: int) -> InputError:
    def shown(count: float) -> str:
        return f"{count:,.0f}" if count < 1e12 else f"{min(count, 1e300):.1e}"

    return InputError(
        f"--exact would have to list {how} {shown(size.sets)} paths or other sets, with "
        f"{shown(size.entries)} items in all, and there is memory for {shown(cap)}. "
        "Use --target 0.99 in its place, which samples."
    )
