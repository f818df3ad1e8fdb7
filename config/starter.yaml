# A genebsde project. Run all that this file adds with:
#   genebsde reproduce --directory THIS_FOLDER analyses network_toggle
# Paths are relative to this folder. Results go to results/, and a second run redoes only what
# has changed. The keys are described in genebsde's docs/configuration.md.

# Decides every random number.
seed: 1

# Your measurements: one entry for each snapshot, each with its own report in results/analyses/.
analyses:
  example:
    model: example/model.yaml    # Antimony, SBML, or the short YAML form
    snapshot: example/cells.csv  # a table of cells, a histogram, FCS or AnnData
    time: 200                    # when it was measured, in the model's unit of time
    at: [0, 50, 100]             # the earlier times to infer
    # method: paper              # the default is joint
    # columns: {gene1: GFP}      # where a column is not named after its species
    # scale: {gene1: 4.8}        # measured value = scale × molecules + offset
    # offset: {gene1: 7.6}
    # noise_cv: {gene1: 0.1}     # the instrument's relative noise
    # vary: {nu_1: 0.25}         # a rate that differs between cells by this sd/mean
    # calibration: rates         # take the rates that another entry fitted
  # rates:                       # learn them from a time course: see docs/time-courses.md
  #   model: example/model.yaml
  #   snapshot: course.csv
  #   time_column: seconds       # in place of time
  #   fit: [nu_1, rho_1]
  #   at: [0, 100]

# Networks to try the paper's method on: each is simulated, rewound from end_time and compared.
networks:
  toggle:
    model:
      nu: [1, 1]                 # greatest synthesis rates
      rho: [5.0e-3, 5.0e-3]      # decay rates
      A:                         # row i: each gene's effect on gene i
        - [0, -0.02]
        - [-0.02, 0]
      start: [40, 10]
      time_unit: s
    end_time: 100
    times: [25, 50]

# How the networks are simulated.
trajectories: 20000
ssa:
  engine: native                 # or gillespy2, an independent program that needs g++
