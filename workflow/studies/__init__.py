"""The studies that score the methods: a case is made, run, and scored against its truth."""
