"""What the workflow needs around its steps: config checks, code hashes, the job runner."""
