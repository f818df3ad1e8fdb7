"""The workflow's steps: each reads its input files, calls the library and writes its outputs.

A step re-runs when any module that it imports is edited, so each has a module of its own.
"""
