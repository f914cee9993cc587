"""Write an invented town on a river: its streets, people, districts, trips and counters."""

import csv
import json
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

AVENUES = "Ash Beech Cedar Damson Elm Fir Gorse Hazel Ivy Juniper Larch Maple"  # northwards
STREETS = "Baker Cooper Dyer Fuller Glover Mason Miller Potter Tanner Weaver"  # eastwards
WIDTH, HEIGHT, BLOCK = 12, 10, 220  # junctions, and the metres between two
SOUTH_BANK, BRIDGES = 4, {1: "Mill Bridge", 5: "Old Bridge", 9: "Iron Bridge"}
MAIN_STREETS, ONE_WAY = (2, 7), {4: 1, 5: -1}  # the two quays run opposite ways
CORNER, METRES_A_DEGREE = np.array([-30.0, 45.0]), np.array([78_847, 111_132])
DISTRICTS = ["Southwest", "South", "Southeast", "Northwest", "North", "Northeast"]

FOLDER = Path(__file__).parent


def degrees(blocks: Any) -> list[Any]:
    """Longitude and latitude of places that are given in blocks east and north of the corner."""
    east, north = np.asarray(blocks, float).T
    bent = np.stack([east, north + 0.5 * np.sin(east / 2)], axis=-1)  # as the river is
    return list((CORNER + bent * BLOCK / METRES_A_DEGREE).round(6).tolist())


def feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def streets(junctions: np.ndarray, rng: np.random.Generator) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []

    def add(start: np.ndarray, end: np.ndarray, name: str, kind: str, way: int = 0) -> None:
        line = degrees([start, (start + end) / 2 + rng.normal(0, 0.04, 2), end])[:: way or 1]
        cost = {"side": 1, "main": 2, "bridge": 4}[kind]
        columns = {"name": name, "kind": kind, "oneway": "yes" if way else "no", "cost": cost}
        found.append(feature("LineString", line, link_id=len(found) + 1, **columns))

    for east, north in product(range(WIDTH), range(HEIGHT)):
        here = junctions[east, north]
        if east + 1 < WIDTH:
            name, way = f"{STREETS.split()[north]} Street", ONE_WAY.get(north, 0)
            kind = "main" if north in MAIN_STREETS else "side"
            add(here, junctions[east + 1, north], name, kind, way)
        if north == SOUTH_BANK and east in BRIDGES:
            add(here, junctions[east, north + 1], BRIDGES[east], "bridge")
        elif north != SOUTH_BANK and north + 1 < HEIGHT:
            kind = "main" if east in BRIDGES else "side"
            add(here, junctions[east, north + 1], f"{AVENUES.split()[east]} Avenue", kind)
    return found


def districts() -> list[dict[str, Any]]:
    found = []
    for number, name in enumerate(DISTRICTS):
        west, south = 4 * (number % 3) - 0.5, 5 * (number // 3) - 0.5
        lower = [(west + step, south) for step in range(5)]
        ring = [*lower, *((east, south + 5) for east, _ in lower[::-1]), lower[0]]
        found.append(feature("Polygon", [degrees(ring)], zone_id=name))
    return found


def write_layer(name: str, features: list[dict[str, Any]]) -> None:
    lines = ",\n".join(json.dumps(one, separators=(",", ":")) for one in features)
    (FOLDER / name).write_text(f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n')


def write_table(name: str, header: str, rows: Iterable[Iterable[Any]]) -> None:
    with (FOLDER / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def main() -> None:
    rng = np.random.default_rng(1)
    junctions = np.indices((WIDTH, HEIGHT)).transpose(1, 2, 0) + rng.normal(
        0, 0.1, (WIDTH, HEIGHT, 2)
    )
    write_layer("town-streets.geojson", streets(junctions, rng))
    write_layer("town-districts.geojson", districts())
    farms = [(-4, 3), (15, 8)]  # which no street serves
    homes = np.vstack([rng.uniform(0, (WIDTH - 1, HEIGHT - 1), (150, 2)), farms])
    people = 20 + 300 * np.exp(-np.linalg.norm(homes - (6, 5.5), axis=1) / 3)
    rows = zip(degrees(homes), people.astype(int), strict=True)
    write_table("town-people.csv", "lon lat people", ([*at, count] for at, count in rows))
    sizes = dict(zip(DISTRICTS, (8, 14, 7, 9, 20, 11), strict=True))
    trips = ([a, b, int(sizes[a] * sizes[b] * rng.uniform(1, 3))] for a in sizes for b in sizes)
    write_table("town-trips.csv", "origin destination trips", trips)
    counters = {"Market": junctions[5, 6:8].mean(axis=0), "School": junctions[2:4, 2].mean(axis=0)}
    write_table(
        "town-counters.csv", "name lon lat", ([name, *degrees(at)] for name, at in counters.items())
    )


if __name__ == "__main__":
    main()
