"""Statistics over draws: small pure functions with the draw on the last axis."""
