"""The methods on public data sets, scored against cells that they did not see."""
