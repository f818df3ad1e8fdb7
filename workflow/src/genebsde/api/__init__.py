"""`infer` and `scan`, their results, and the folder that they are saved in."""
