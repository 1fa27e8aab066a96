"""What the baselines of all mechanisms share."""
