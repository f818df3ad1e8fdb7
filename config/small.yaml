# The whole workflow at a size for tests. These keys replace those of config.yaml.
trajectories: 1000
ssa:
  engine: native
  chunk_size: 500
validation:
  only: [two_gene, hidden_mrna, varied_rates]
coverage:
  repeats: 2
  cases: [two_gene, correlated_start]
  rate_repeats: 1
benchmarks:
  scan_genes: [2]
stress:
  networks: 1
  with_effects: 0
  further_networks: 0
  unstated: 0
  wrong_models: 1
  courses: 0
  pairs: 0
  comparisons: 0
fitting:
  repeats: {two_state: 0, unequal: 0, rate_off: 1, toggle: 0, abc: 0, arrival: 0, scarce: 0, scaling: 0}
