"""Listing every hyper-edge of a measure with its weight, in place of sampling: a census."""
