"""`infer` and its `Result`."""
