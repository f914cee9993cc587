"""Statistical bounds: Rademacher, union and VC deviations, intervals, and the certificate."""
