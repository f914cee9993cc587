"""Choose or rate a group on observed routes: as a census if all are kept, and else on the draws."""

from dataclasses import replace
from math import fsum

import numpy as np

from centra_spark.bounds.deviation import GREEDY
from centra_spark.kernels.randomness import stream_key
from centra_spark.measures.base import Output
from centra_spark.measures.question import Routes
from centra_spark.runners.overlay import Overlay
from centra_spark.settings import ScoreSettings, Settings
from centra_spark.solve import rating
from centra_spark.solve.answer import Answer
from centra_spark.solve.census import Census, with_roles
from centra_spark.solve.counted import AIM, solve_census
from centra_spark.solve.limits import Limits
from centra_spark.solve.problem import Work
from centra_spark.solve.rules.target import Target
from centra_spark.solve.run import by_sampling, with_nothing_to_cover


def _routes_of(work: Work) -> Routes:
    assert work.problem.question.routes is not None
    return work.problem.question.routes


def _census(work: Work) -> Census:
    arrays = work.problem.arrays
    sizes = np.diff(arrays["offsets"])
    sets = Output(sizes[sizes > 0], arrays["items"])
    return with_roles(work.problem, sets, arrays["weights"][sizes > 0])


def _dealing(work: Work) -> Work:
    """The same work, whose sampler knows which stream is the selection sample's."""
    key = stream_key(work.problem.sampling.seed, "selection" + work.problem.choices.history)
    return replace(work, runner=Overlay(work.runner, {"selection": np.array([key])}))


def solve(work: Work, settings: Settings, limits: Limits) -> Answer:
    routes = _routes_of(work)
    if routes.draws is None and settings.may_end_early:
        answer = solve_census(work, _census(work), settings, limits)
    else:
        answer = _by_draws(_dealing(work), settings, limits)
    if not work.problem.graph.edges:  # The order of the stops is unknown, and so are degrees.
        answer.degree = answer.degree[0][:0], answer.degree[1][:0]
    if not answer.exact:
        _recount(work, settings, answer)
    return answer


def _by_draws(work: Work, settings: Settings, limits: Limits) -> Answer:
    """Solve by sampling, with no more samples than were drawn.

    Using more of the draws costs no further scan, so a default run aims at the ratio `AIM`.
    """
    is_default = settings.may_end_early and not (settings.target or settings.cover)
    if (draws := _routes_of(work).draws) is not None:
        settings = replace(settings, max_samples=min(settings.max_samples, len(draws) // 2))
    settings = replace(settings, target=AIM) if is_default else settings
    own = Limits(work, settings)
    if settings.cover is None and work.problem.has_nothing_to_cover():
        return with_nothing_to_cover(work, settings, own)
    answer = by_sampling(work, settings, own, Target if is_default else None)
    limits.cause = own.cause
    if is_default and answer.assessment:
        is_enough = answer.assessment.ratio >= GREEDY - settings.epsilon
        answer.stopped_by = "certificate" if is_enough else "limit"
    return answer


def _recount(work: Work, settings: Settings, answer: Answer) -> None:
    """Replace the sample's shares by those of all routes."""
    groups = [answer.group[0], answer.degree[0], answer.individual[0]]
    with work.progress.phase("count"):
        answer.given_centrality, gains = _routes_of(work).shares(work.problem.given, groups)
    answer.group, answer.degree, answer.individual = zip(groups, gains, strict=True)
    answer.centrality = min(fsum(gains[0]), 1.0)
    if answer.assessment:
        answer.assessment = answer.assessment._replace(interval=[answer.centrality] * 2)
    covered = (answer.centrality + answer.given_centrality) * (1 + 1e-12)
    if answer.stopped_by == "cover" and covered < (settings.cover or 0):
        answer.stopped_by = "short"


def rate(work: Work, group: np.ndarray, settings: ScoreSettings) -> rating.Rating:
    routes, found = _routes_of(work), None
    if settings.certify and routes.draws is None and settings.samples is None and len(group):
        found = rating.proved_on(_census(work), work, group)
    elif settings.size:
        draw = rating.certified if settings.certify else rating.sampled
        found = draw(_dealing(work), group, settings.size)
    with work.progress.phase("count"):
        given, (gains,) = routes.shares(work.problem.given, [group])
    if found and not settings.exact:
        return found
    added = min(fsum(gains), 1.0)
    return rating.Rating(added, [added, added], given, *(found[3:5] if found else (0, None)))
