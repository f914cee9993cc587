"""Observed routes: the scans that read them, the clocks that sample them, and their measure."""
