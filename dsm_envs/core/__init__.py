"""The mechanism protocol, and everything that is written once over it."""
