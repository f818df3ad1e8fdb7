"""What only the workflow runs: its steps, and the runner of its jobs."""
