"""The largest models that are read, and the longest trajectories that are simulated."""

MAX_FILE_BYTES = 10_000_000
MAX_YAML_BYTES = 250_000
MAX_ANTIMONY_BYTES = 1_000_000
MAX_SPECIES = 500
MAX_REACTIONS = 2_000
MAX_FILE_NESTING = 200
"""Levels of XML elements. libsbml's reader recurses, and crashes far beyond it."""
MAX_OPERANDS = 1_000
"""Of one MathML operator."""
MAX_FORMULA_DEPTH = 64
"""Levels of one formula, once functions and rules are written out in it."""
MAX_FORMULA_NODES = 10_000
MAX_MODEL_NODES = 1_000_000
MAX_INITIAL_COUNT = 1_000_000_000
MAX_EVENTS = 10**8
"""The default limit on events in one trajectory."""
