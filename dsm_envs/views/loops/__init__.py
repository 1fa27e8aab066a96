"""Many copies of a mechanism as rows of learners: one among rivals, or several together."""
