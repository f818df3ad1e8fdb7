"""Who the cells are, what is done to them and how they are seen; and the one way to run that."""
