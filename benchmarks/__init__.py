"""Measures speed and memory, and writes the tables of docs/performance.md."""
