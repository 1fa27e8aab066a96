"""Networks, saved models, and seating them as rivals."""
