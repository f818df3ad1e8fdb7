"""The joint method: fit the law at the start, then condition its paths on the snapshot."""
