"""The options of every command that simulates."""

from genebsde.options.kinds import Group, Option, whole_number

SEED = Option("seed", "S", "decides all chance", whole_number(0), default=0)
THREADS = Option("threads", "N", "the most cores to use; it changes no result", whole_number(1))
RUNNING = Group("running", (SEED, THREADS))
