"""The numba kernel of the native simulator: one piece of machine code that runs every model.

It steps `LANES` cells at once with vector instructions. A model reaches it as data, a list of
instructions, so the cost of interpreting one is shared by all the lanes. Only `layout` and `cache`
are imported on an ordinary run; the other modules, and numba, are needed only to compile.
"""
