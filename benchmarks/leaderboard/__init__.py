"""Trains the learners of docs/leaderboard.md, and writes that page from their results."""
