"""From a model and a snapshot to the population at earlier times."""
