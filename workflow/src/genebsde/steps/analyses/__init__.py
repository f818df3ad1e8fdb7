"""`infer` as workflow steps: read → fit → tables and report, each cached by itself."""
