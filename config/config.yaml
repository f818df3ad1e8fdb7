# The paper at full size. A file given with --configfile replaces only the keys that it names.
# Every key is described in docs/configuration.md.

seed: 2017
trajectories: 20000

ssa:
  engine: gillespy2
  chunk_size: 100000

pde:
  points: 1025
  half_width: 6
  tolerance: 1.0e-3
  paper_step: 1.0e-4

networks:
  self_regulating:
    # These rates give the paper's Table I. Those printed in its text do not.
    model:
      synthesis: hill
      a: 1
      nu: 2
      rho: 5.0e-4
      start: 500
      time_unit: s
    end_time: 200
    times: [50, 100]

  self_regulating_printed:
    # The rates as printed, which the `errata` target runs.
    model:
      synthesis: hill
      a: 1
      nu: 1
      rho: 1.0e-3
      start: 500
      time_unit: s
    end_time: 200
    times: [50, 100]

  two_gene:
    model:
      nu: [0.5, 1]
      rho: [1.0e-3, 5.0e-4]
      A:
        - [2, -1]
        - [1, 0]
      start: [50, 25]
      time_unit: s
    end_time: 200
    times: [50, 100]

  five_gene:
    model:
      nu: [0.5, 1, 1, 1, 0.5]
      rho: [1.0e-3, 5.0e-4, 1.0e-3, 5.0e-4, 1.0e-3]
      A:
        - [2, -1, 0, 1, 0]
        - [1, 0, 0, 0, 2]
        - [1, 0, 1, 0, 0]
        - [0, 0, 1, 1, 1]
        - [0, 1, 0, 0, 1]
      start: [50, 25, 10, 5, 50]
      time_unit: s
    end_time: 200
    times: [50, 100]

  bistable:
    model:
      nu: [1, 1]
      rho: [5.0e-3, 5.0e-4]
      A:
        - [1, -2]
        - [-1, 1]
      start: [100, 50]
      time_unit: s
    end_time: 250
    times: [150, 200]
    branches:
      - name: A
        where: [{gene: 1, above: 80}]
      - name: B
