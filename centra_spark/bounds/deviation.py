"""Bounds on how far a sample's centralities can lie from the true ones.

Symbols are those of section 4 of Pellegrina, "Efficient Centrality Maximization with Rademacher
Averages", KDD 2023. Throughout, m is the sample's size and c the share that greedy covers.
"""

from math import e, floor, log, log2, sqrt

GREEDY = 1 - 1 / e  # a: greedy covers at least this share of what any k items do
VC_CONSTANT = 3.0  # c₀, which the paper leaves open: a choice, not a theorem


def optimum_slack(covered: float, size: float, tail: float) -> float:
    """The slack ξ in C* ≤ c/a + ξ, which holds except with probability exp(−tail)."""
    unit = tail / size
    return sqrt(unit**2 + 2 * covered * unit / GREEDY) + unit


def optimum_bound(covered: float, size: float, tail: float) -> float:
    """An upper bound ν on the optimum C*."""
    return min(1.0, covered / GREEDY + optimum_slack(covered, size, tail))


def average_bound(amcera: float, wimpy: float, trials: int, size: float, tail: float) -> float:
    """An upper bound R on the Rademacher complexity, from its Monte Carlo estimate."""
    unit = tail / size
    empirical = amcera + sqrt(4 * wimpy * unit / trials)
    return empirical + sqrt(unit**2 + 2 * unit * empirical) + unit


def rademacher_deviation(average: float, optimum: float, size: float, tail: float) -> float:
    """The deviation bound η ≥ sup |C − C_H|, from R and ν, with tail = ln(5/δ)."""
    unit = tail / size
    return 2 * average + sqrt(2 * unit * (optimum + 4 * average)) + unit / 3


def size_for_deviation(deviation: float, tail: float) -> float:
    """The sample size at which η equals `deviation` in the best case, R = 0 and ν = 1."""
    root = 1.5 * (sqrt(2 + 4 * deviation / 3) - sqrt(2))  # of x²/3 + √2·x = η, x = √(tail/m)
    return tail / root**2


def union_deviation(covered: float, size: float, k: int, nodes: int, delta: float) -> float:
    """η_union: Chernoff's bound for each of the n^k groups (Mahmoody et al., KDD 2016)."""
    optimum = optimum_bound(covered, size, log(2 / delta))
    return sqrt(3 * optimum * (k * log(nodes) + log(4 / delta)) / size)


def hedge_size(low: float, epsilon: float, k: int, nodes: int, delta: float) -> float:
    """HEDGE's sample size, from a positive lower bound on C*."""
    return 12 * (k * log(nodes) + log(4 / delta)) / (epsilon**2 * low)


def vc_dimension(largest: int, k: int, nodes: int) -> float:
    """A bound d_k on the VC dimension, where no hyper-edge has more than `largest` items."""
    single = floor(log2(2 * largest))
    return min(2 * single * k * log2(3 * k), floor(k * log2(nodes)))


def _vc_complexity(optimum: float, dimension: float, delta: float) -> float:
    return dimension * max(1.0, log(1 / optimum)) + log(2 / delta)


def vc_deviation(
    covered: float, size: float, dimension: float, delta: float, constant: float = VC_CONSTANT
) -> float:
    """The deviation bound η_vc, from the VC dimension."""
    optimum = optimum_bound(covered, size, log(2 / delta))
    complexity = _vc_complexity(optimum, dimension, delta)
    return sqrt(constant * optimum * complexity / size)


def vc_size(optimum: float, epsilon: float, dimension: float, delta: float) -> float:
    """The sample size that is enough for the guarantee (η_vc = ε·C*/2), if C* is `optimum`."""
    complexity = _vc_complexity(optimum, dimension, delta)
    return 4 * VC_CONSTANT * complexity / (epsilon**2 * optimum)
