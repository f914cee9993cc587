"""Write an invented railway of regions joined by main lines, with its stations and trips."""

import csv
from collections.abc import Iterable
from itertools import combinations, product
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import dijkstra

KM_A_DEGREE = 111.2
CITIES = ["Ironmouth", "Dunwick"]  # in opposite corners
STEMS = [
    "Alder",
    "Birch",
    "Cinder",
    "Dun",
    "Elder",
    "Fern",
    "Glen",
    "Heather",
    "Iron",
    "Juniper",
    "Kestrel",
    "Lark",
]
ENDINGS = [
    "bridge",
    "by",
    "combe",
    "dale",
    "field",
    "ford",
    "gate",
    "haven",
    "hurst",
    "mere",
    "mouth",
    "stead",
    "thorpe",
    "wick",
]


def main() -> None:
    rng = np.random.default_rng(3)
    names = [stem + ending for stem, ending in product(STEMS, ENDINGS)]
    regions = np.repeat(np.arange(len(STEMS)), len(ENDINGS))
    centres = np.array([(90 * (r % 4), 90 * (r // 4)) for r in range(len(STEMS))])
    places = (centres + rng.normal(0, 12, centres.shape))[regions]
    places += rng.normal(0, 17, places.shape)
    km = np.linalg.norm(places[:, None] - places[None], axis=2)

    lines = set()
    for town in range(len(names)):  # each town to its nearest, and to an earlier one of its region
        earlier = [other for other in range(town) if regions[other] == regions[town]]
        nearest = [*np.argsort(km[town])[1:3], *sorted(earlier, key=km[town].__getitem__)[:1]]
        lines |= {(min(town, other), max(town, other)) for other in nearest}
    for first, second in combinations(range(len(STEMS)), 2):  # main lines join regions' first towns
        if np.linalg.norm(centres[first] - centres[second]) < 100:
            lines.add((first * len(ENDINGS), second * len(ENDINGS)))

    track = ((names[a], names[b], f"{km[a, b] + 0.5:.1f}") for a, b in sorted(lines))
    write("railway.csv", ["src", "dst", "km"], track)

    people = (rng.lognormal(8, 1.2, len(names)).round(-2) + 100).astype(int)
    people[[names.index(city) for city in CITIES]] = 400_000
    cost = 1 + np.bincount(np.ravel(list(lines))) // 2  # a larger junction takes more gates
    lon, lat = (places / KM_A_DEGREE).round(4).T  # in the open sea, where no real town is
    stations = zip(names, lon, lat, people, cost, strict=True)
    write("railway-stations.csv", ["id", "lon", "lat", "people", "cost"], stations)

    pull = np.outer(people, people) / (km + 40)  # a gravity model
    np.fill_diagonal(pull, 0)
    surveyed = rng.poisson(2500 * pull / pull.sum())  # one trip in twenty
    trips = ((names[a], names[b], 20 * surveyed[a, b]) for a, b in np.argwhere(surveyed))
    write("railway-trips.csv", ["origin", "destination", "trips"], trips)

    journeys = []
    rail = np.zeros_like(km)
    rail[tuple(np.array(sorted(lines)).T)] = 1
    for a, b in rng.permutation(np.argwhere(surveyed))[:300]:  # not all take the shortest way
        felt = rail * km * rng.lognormal(0, 0.5, km.shape)
        before, stops = dijkstra(felt, False, b, True)[1], [a]
        while stops[-1] != b:
            stops.append(before[stops[-1]])
        journeys.append((">".join(names[stop] for stop in stops), 20 * surveyed[a, b]))
    write("railway-journeys.csv", ["stops", "passengers"], journeys)


def write(name: str, header: list[str], rows: Iterable[Iterable[object]]) -> None:
    with open(Path(__file__).with_name(name), "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


if __name__ == "__main__":
    main()
