"""The parts from which `settling` finds how long cells take to reach their steady state."""
