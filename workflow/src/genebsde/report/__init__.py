"""The figures and the page that show a result."""
