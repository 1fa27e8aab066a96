"""Text, tables and files on their way out, with no secret and no formula in them."""
