"""Learners beside baselines, on the same unseen days."""
