"""What a table holds: its numbers, its labels, and the rows and columns that are asked for."""
