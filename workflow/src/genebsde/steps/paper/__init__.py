"""The paper's figures and tables, and their comparison with the published numbers."""
