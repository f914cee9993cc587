"""The compiled steps that turn a pair's shortest paths into a hyper-edge of items."""
