"""How far the model departs from the cells, and where it is expected to."""
