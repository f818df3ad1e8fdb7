"""The steps of the `benchmarks` target: speed and memory, each beside its target."""
