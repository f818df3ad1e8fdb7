"""The methods on two public data sets, scored against what was measured earlier."""
