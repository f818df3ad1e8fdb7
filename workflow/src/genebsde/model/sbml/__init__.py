"""SBML Levels 2 and 3, read with libsbml and turned into a network in molecules."""
