"""Step 2: estimate how far the model departs from the cells, and weigh the fit by that."""
