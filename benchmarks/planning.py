"""A million trips on New York's roads, which are too many to count."""

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks import suite


def main() -> None:
    options = suite.parser_for(__doc__).parse_args()
    rng, path = np.random.default_rng(0), options.scratch / "trips.csv"
    columns = [*rng.integers(1, 264_347, (2, 10**6)), rng.integers(1, 100, 10**6)]
    csv.write_csv(pa.table(columns, ["origin", "destination", "trips"]), path)
    asked = [*suite.NEW_YORK.arguments(options), "--demand", path, "-k", 50, "--json"]
    run = suite.run([*suite.CENTRA, "maximize", *asked])
    row = [f"{run.seconds:.1f} s", f"{run.result['certified_ratio']:.3f}", f"{run.megabytes:,.0f}"]
    suite.print_table("a million trips in New York | certified | MiB", [row])


if __name__ == "__main__":
    main()
