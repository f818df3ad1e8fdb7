# The studies with held-out cells. docs/case-studies.md has their results.
#
#   data       whose cells: a data set under case_studies in the config
#   select     which part of that data set
#   model      a file in this folder
#   published  another, which is simulated as it stands for a baseline
#   earlier    the options of a fit to the whole block experiment, which is then a --calibration
#   train      the times that are fitted
#   calibrate  the options of that `infer`. With `each` it is a `scan`.
#   rewind     the options of the `infer` on held-out cells. Without it, the calibration answers.
#   folds      the times that each fold scores, and options of its own for the run that answers
#   seed       of every `infer`
#   seeds      with how many each fold is run, to show the noise between them
#   reported   other methods' published scores: between the snapshots, and in the forecast

# A fold's number seeds the split of the cells into halves.
egfp: &egfp
  data: egfp
  model: egfp_varied.ant
  seed: 0
  train: [1.5, 4, 8, 16, 30]
  calibrate:
    known: [protein]
    # Few, bright molecules are cheap to simulate. The offset is the background.
    scale: {protein: 10}
    offset: {protein: 8}
    vary: {dose: 0.5, onset: 0.5, mRNA_decay: 0.5, protein_decay: 0.5}
    fit: [dose, onset, mRNA_decay, protein_decay, vary.dose, vary.onset, vary.mRNA_decay, vary.protein_decay, capacity]
  rewind: {known: [protein]}
  folds:
    "1": {at: [2, 3, 5], time: 30}
    "2": {at: [2, 3, 5], time: 30}
    "3": {at: [2, 3, 5], time: 30}

egfp_late:
  <<: *egfp
  train: [10, 15, 20, 25, 30]

induction: &induction
  data: induction
  model: dusp1_reduced.ant
  published: dusp1_published.ant
  seed: 0
  seeds: 3
  train: [0, 20, 40, 60, 90, 150]
  calibrate:
    start: steady
    replicate: replicate
    set: &delayed {wait: 15, plateau: 80, fading: 0.01, capacity: 20, basal: 0.1, induced: 0.3, speedup: 1.2}
    vary: {burst: 1, decay: 0.3}
    fit: [basal, induced, burst, capacity, export, decay, speedup, wait, fading, vary.burst, vary.decay]
  folds:
    all: {at: [10, 30, 50, 75, 120]}

induction_sparse: &sparse
  <<: *induction
  train: [0, 60, 180]
  calibrate: &sparse_fit
    start: steady
    replicate: replicate
    vary: {burst: 0.5, decay: 0.3}
    # The published form: the wait and capacity above were chosen on times that are scored here.
    fit: [basal, induced, burst, export, decay, speedup, fading, vary.burst, vary.decay]
  folds:
    all: {at: [10, 20, 30, 40, 50, 75, 90, 120, 150]}

# The same, with the wait before the response learnt from the other experiment.
induction_timed:
  <<: *sparse
  seeds: 2
  earlier:
    start: steady
    set_from: {block: block, dose: dose}
    before: {block: own, dose: own}
    vary: {burst: 0.5, decay: 0.3}
    fit: [basal, induced, burst, export, decay, speedup, lag, fading, vary.burst, vary.decay, wait]
  calibrate:
    <<: *sparse_fit
    set: {block: 1000, dose: 100}

# A fold is the series that is held out, named by the minute of its block. The others are fitted whole.
block:
  data: block
  model: dusp1_reduced.ant
  seed: 0
  seeds: 2
  calibrate:
    start: steady
    set_from: {block: block, dose: dose}
    before: {block: own, dose: own}
    # The form that fitted the induction best, which is another experiment.
    set: *delayed
    vary: {burst: 1, decay: 0.3}
    fit: [basal, induced, burst, capacity, export, decay, speedup, lag, fading, vary.burst, vary.decay]
  rewind: {start: steady}
  folds:
    "0": {at: [0, 15, 30], time: 60, set: {block: 0, dose: 0}}
    "20": {at: [20, 35, 50], time: 80, set: {block: 20, dose: 100}}
    "75": {at: [75, 90, 105], time: 135, set: {block: 75, dose: 100}}
    "180": {at: [180, 195, 210], time: 240, set: {block: 180, dose: 100}}

# Nothing is fitted, and the start at the block is free. The receptor starts at the model's mean then.
block_published:
  data: block
  model: dusp1_published.ant
  seed: 0
  seeds: 2
  rewind: {}
  folds:
    "0": {at: [0, 15, 30], time: 60, start_time: 0, set: {block: 0, dose: 0}}
    "20": {at: [20, 35, 50], time: 80, start_time: 20, set: {block: 20, receptor_cyt: 5, receptor_nuc: 19}}
    "75": {at: [75, 90, 105], time: 135, start_time: 75, set: {block: 75, receptor_cyt: 4, receptor_nuc: 19}}
    "180": {at: [180, 195, 210], time: 240, start_time: 180, set: {block: 180, receptor_cyt: 3, receptor_nuc: 16}}

yeast_times: &yeast
  data: yeast
  select: {doses: [0, 0.125, 0.5, 10]}
  model: yeast.ant
  seed: 0
  seeds: 5
  train: [0, 120, 480]
  calibrate:
    start: steady
    set_from: {dose: dose}
    before: {dose: 0}
    scale: {GFP: 10}
    noise_sd: {GFP: 40}
    vary: {k: 0.5, k0: 0.3}
    fit: [k, k0, basal, K, n, g, lag, vary.k, vary.k0, noise_sd.GFP]
    samples: 4000
  folds:
    all: {at: [30, 60, 90, 150, 180, 240, 300, 360]}

yeast_doses:
  <<: *yeast
  seeds: 2
  train: [0, 30, 60, 90, 120, 150, 180, 240, 300, 360, 480]
  folds:
    all:
      at: [30, 60, 90, 120, 150, 180, 240, 300, 360, 480]
      predict: [{dose: 0.05}, {dose: 2}]

yeast_forecast:
  <<: *yeast
  seeds: 2
  train: [0, 30, 60, 90, 120, 150, 180, 240]
  folds:
    all: {at: [300, 360, 480]}

# A scan keeps no samples, so it is given every cell, and scores the time that it leaves out.
genes:
  data: genes
  model: induced_alleles.ant
  seed: 0
  calibrate:
    each: mRNA
    start: steady
    before: {induced: 0}
    capture: {mRNA: 0.05}
    fit: [basal, induced, fading, closure, make, decay]
    samples: 2000
  folds:
    all: {at: [2], leave_out: [2]}

# The tasks of Berlinghieri et al., arXiv 2505.16082. Each first guess is the true value times a
# factor that was drawn once, log-uniformly between a half and two. In the forecast, SBIRR's score is
# that of its better variant, which starts from the last snapshot.
lotka_volterra: &snapmmd
  data: snapmmd
  select: {task: classic/LV, species: [prey, predator]}
  model: lotka_volterra.ant
  seed: 0
  train: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
  calibrate:
    scale: {prey: 0.001, predator: 0.001}
    fit: [birth, predation, growth, death]
    samples: 2000
  folds:
    "1":
      at: &halves [0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5, 10]
      seed: 1
      set: {birth: 0.79, predation: 0.47, growth: 0.1, death: 0.25}
    "2": {at: *halves, seed: 2, set: {birth: 0.93, predation: 0.36, growth: 0.09, death: 0.29}}
    "3": {at: *halves, seed: 3, set: {birth: 0.51, predation: 0.24, growth: 0.094, death: 0.71}}
  reported: {SnapMMD: [0.060, 0.220], SBIRR: [0.096, 0.424]}

repressilator:
  <<: *snapmmd
  select: {task: classic/Repressilator, species: [A, B, C]}
  model: repressilator.ant
  calibrate: &ring
    scale: {A: 0.001, B: 0.001, C: 0.001}
    fit: [make, K, n, decay]
    samples: 2000
  folds:
    "1": {at: *halves, seed: 1, set: {make: 17.3, K: 1.6, n: 2, decay: 1.9}}
    "2": {at: *halves, seed: 2, set: {make: 16.3, K: 1.6, n: 2.5, decay: 1.2}}
    "3": {at: *halves, seed: 3, set: {make: 8.1, K: 1, n: 3.2, decay: 0.63}}
  reported: {SnapMMD: [0.102, 0.221], SBIRR: [0.168, 0.326]}

repressilator_proteins:
  <<: *snapmmd
  select: {task: missingobs/Repressilator, species: [A, B, C]}
  model: repressilator_proteins.ant
  calibrate:
    <<: *ring
    # The authors start the proteins at 0 too.
    known: [PA, PB, PC]
    fit: [make, K, n, decay, turnover]
  folds:
    "1": {at: *halves, seed: 1, set: {make: 7.1, K: 0.88, n: 2.4, decay: 0.9, turnover: 1.1}}
    "2": {at: *halves, seed: 2, set: {make: 5.2, K: 1.4, n: 4.6, decay: 0.6, turnover: 0.5}}
    "3": {at: *halves, seed: 3, set: {make: 5.8, K: 0.78, n: 6, decay: 0.65, turnover: 1.6}}
  reported: {SnapMMD: [0.094, 0.231], SBIRR: [0.591, 1.029]}
