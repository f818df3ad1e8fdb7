"""Reaction networks: one representation, read from SBML or YAML."""
