# The studies with held-out cells. docs/case-studies.md says what else was tried.
#
#   data       whose cells: egfp, induction or block
#   model      a file in this folder
#   published  another, which is simulated as it stands for a baseline
#   earlier    the options of a fit to the whole block experiment, which is then a --calibration
#   train      the times that are fitted
#   calibrate  the options of that `infer`
#   rewind     the options of the `infer` on held-out cells. Without it, the calibration answers.
#   folds      the times that each fold scores, and options of its own for the rewinding
#   seed       of every `infer`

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
  earlier:
    start: steady
    set_from: {block: block, dose: dose}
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
  calibrate:
    start: steady
    set_from: {block: block, dose: dose}
    # The form that fitted the induction best, which is another experiment.
    set: *delayed
    vary: {burst: 1, decay: 0.3}
    fit: [basal, induced, burst, capacity, export, decay, speedup, lag, fading, vary.burst, vary.decay]
  rewind: {start: steady}
  folds:
    "0": {at: [0, 15, 30], time: 60, set: {block: 0, dose: 0}}
    "20": {at: [20, 35, 50], time: 80, set: {block: 20}}
    "75": {at: [75, 90, 105], time: 135, set: {block: 75}}
    "180": {at: [180, 195, 210], time: 240, set: {block: 180}}

# Nothing is fitted, and the start at the block is free. The receptor starts at the model's mean then.
block_published:
  data: block
  model: dusp1_published.ant
  seed: 0
  rewind: {}
  folds:
    "0": {at: [0, 15, 30], time: 60, start_time: 0, set: {block: 0, dose: 0}}
    "20": {at: [20, 35, 50], time: 80, start_time: 20, set: {block: 20, receptor_cyt: 5, receptor_nuc: 19}}
    "75": {at: [75, 90, 105], time: 135, start_time: 75, set: {block: 75, receptor_cyt: 4, receptor_nuc: 19}}
    "180": {at: [180, 195, 210], time: 240, start_time: 180, set: {block: 180, receptor_cyt: 3, receptor_nuc: 16}}
