"""The functions that make cases. studies.yaml says which study has how many of each."""
