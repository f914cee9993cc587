"""Read observed routes. The same code parses them on the driver and on Spark's executors."""
