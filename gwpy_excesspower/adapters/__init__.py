"""GWpy objects to arrays, and the engine's results to GWpy objects."""
