# The whole workflow at a size for tests. These keys replace those of config.yaml.
trajectories: 1000
ssa:
  engine: native
  chunk_size: 500
validation:
  only: [two_gene, hidden_mrna]
coverage:
  repeats: 2
  rate_repeats: 1
