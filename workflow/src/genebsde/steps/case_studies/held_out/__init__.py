"""The studies of data/case_studies/protocols.yaml: split, calibrate, rewind and score."""
