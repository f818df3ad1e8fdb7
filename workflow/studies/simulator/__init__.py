"""The truth of simulated cases. It shares no code with the simulator that `infer` runs on."""
