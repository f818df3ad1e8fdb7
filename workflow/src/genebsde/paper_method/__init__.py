"""The paper's method, adapted to a user's snapshot."""
