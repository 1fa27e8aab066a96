"""The fixed protocol of the leaderboard, for anyone's policy."""
