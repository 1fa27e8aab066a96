"""Tools that know nothing of markets."""
