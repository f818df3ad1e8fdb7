"""`infer`, `scan` and `simulate`, their results, and the folder that they are saved in."""
