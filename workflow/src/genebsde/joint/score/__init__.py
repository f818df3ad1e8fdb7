"""What the snapshots are described by: their features, and regression on those."""
