"""Seeds and grids of settings, on Ray Tune."""
