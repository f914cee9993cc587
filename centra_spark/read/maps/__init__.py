"""Turn lines and OpenStreetMap into a network, and snap points to it."""
