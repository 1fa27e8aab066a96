"""PettingZoo and Gymnasium interfaces over any mechanism."""
