"""Every option, declared once for the command line, `analyses:` and the record of settings.

To add one, declare it in its group here, and give the Python function a keyword of its name.
Nothing here loads NumPy, so that `--help` answers at once.
"""
