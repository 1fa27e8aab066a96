"""The stages that turn a user's file into readings. `reader` runs them in order."""
