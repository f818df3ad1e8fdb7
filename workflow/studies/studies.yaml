# Each study is a target of the workflow, and has families of cases.
#
#   make     the function, in families/, of a case's number and the settings
#   count    how many cases there are, as a number or a key of the config
#   with     settings; `config` has those that are keys of the config, and `files` those that are files
#   each     instead, the function in plan.py that lists families which the config describes
#   seeds    with how many each case is run; the further runs of case K are K+1, K+2, ...
#   slice    how many cases the slice runs; with `each`, by name
#   per_job, threads, memory_mb, minutes    of a job in the workflow
#
# A table of targets.yaml, or a function of figures.py, `reads` all its study's families by default.

validation:
  tables: {validation: {}}
  figures: {scatter: {draw: draw_scatter, reads: [validation/two_gene]}}
  families:
    cases:
      each: ideal_cases
      make: configured:validation_case
      slice: {two_gene: 1, five_gene: 1, bistable: 1, lognormal_start: 1, hidden_mrna: 1}

real_cells:
  tables: {real_cells: {}}
  families:
    cases: {each: real_cases, make: configured:real_case, slice: {varied_rates: 1, all_effects: 1}}

coverage:
  tables: {coverage: {}}
  families:
    right_rates:
      each: repeated_cases
      make: configured:repeated_case
      per_job: 25
      slice: {correlated_start: 6, varied_rates: 6}
    wrong_rates: {each: doubted_cases, make: configured:doubted_case, per_job: 25, slice: {two_gene.rate_sd: 3}}

stress:
  tables: {stress: {}}
  families:
    networks: &network {make: snapshots:snapshot_case, count: stress.networks, config: {seed: stress.seed}, per_job: 5, slice: 7}
    further_networks: {<<: *network, count: stress.further_networks, with: {further: true}, slice: 3}
    uniform_starts: {<<: *network, count: stress.further_networks, with: {further: true, start: uniform}, slice: 0}
    with_effects: {<<: *network, count: stress.with_effects, with: {effects: true}, slice: 3}
    unstated: {<<: *network, make: snapshots:unstated_case, count: stress.unstated, slice: 3}
    wrong_models: &course
      make: courses:course_case
      count: stress.wrong_models
      config: {seed: stress.seed, forecasts: stress.forecasts}
      with: {wrong: true}
      per_job: 10
      slice: 9
    courses: {<<: *course, count: stress.courses, with: {wrong: false}, slice: 5}
    pairs: {make: ridges:pair_case, count: stress.pairs, config: {seed: stress.seed}, per_job: 10, slice: 6}

stress_advice:
  needs: [stress]
  tables: {stress_advice: {reads: [stress/wrong_models, stress_advice/*]}}
  families:
    comparisons: {make: rivals:rivals_case, count: stress.comparisons, config: {seed: stress.seed}, per_job: 10, slice: 1}

fitting:
  tables: {fitting: {}}
  families:
    # A job's memory is measured from its start, so those that are judged by it have one case each.
    two_state: &fit
      make: fitting:fitting_case
      count: fitting.repeats.two_state
      with: {name: two_state}
      files: {model: data/validation/two_state.ant}
      per_job: 10
      threads: 2
      memory_mb: 2500
      slice: 4
    unequal:
      <<: *fit
      count: fitting.repeats.unequal
      with: {name: unequal}
      files: &induced {model: data/validation/induced_gene.ant}
      slice: 3
    rate_off: {<<: *fit, count: fitting.repeats.rate_off, with: {name: rate_off}, files: {model: data/validation/one_gene.ant}, slice: 1}
    toggle: {<<: *fit, count: fitting.repeats.toggle, with: {name: toggle}, files: {model: data/validation/toggle.ant}, per_job: 1, slice: 1}
    base: &scaled {<<: *fit, count: fitting.repeats.scaling, with: {name: base}, files: *induced, per_job: 1, slice: 0}
    more_cells: {<<: *scaled, with: {name: more_cells}}
    more_times: {<<: *scaled, with: {name: more_times}}
    more_doses: {<<: *scaled, with: {name: more_doses}}
    abc: {make: abc_peer:abc_case, count: fitting.repeats.abc, files: {model: data/validation/two_state.ant}}
    arrival: {make: arrival:arrival_case, count: fitting.repeats.arrival, per_job: 6, slice: 6}
    scarce: {make: arrival:arrival_case, count: fitting.repeats.scarce, with: {farthest: 100, scarce: true}, per_job: 20, slice: 4}

division:
  tables: {division: {}}
  families:
    rewinds: {make: dividing:rewind_case, count: 60, config: {seed: stress.seed}, per_job: 15, slice: 5}
    courses: {make: dividing:course_case, count: 30, config: {seed: stress.seed}, per_job: 10, slice: 1}

tracks:
  tables: {tracks: {}}
  families:
    plain: {make: tracks:plain_case, count: 60, config: {seed: stress.seed}, per_job: 30, slice: 4}
    noisy: {make: tracks:noisy_case, count: 60, config: {seed: stress.seed}, per_job: 20, slice: 2}
    films: {make: tracks:film_case, count: 9, config: {seed: stress.seed}, per_job: 3, memory_mb: 2500, slice: 1}

case_studies:
  category: Case studies
  tables:
    case_verdicts: {caption: case_verdicts_table}
    case_egfp: {caption: case_egfp_table, reads: &egfp [case_studies/egfp_published]}
    case_egfp_cells: {caption: case_egfp_cells_table, reads: *egfp}
    case_mrna_decay: {caption: case_mrna_decay_table, reads: &decay [case_studies/mrna_decay]}
    case_held_out: {caption: case_held_out_table}
    case_held_out_rows: {caption: case_held_out_rows_table}
    case_held_out_cells: {caption: case_egfp_cells_table}
    case_benchmark: {caption: case_benchmark_table}
    case_colonies: {caption: case_colonies_table, reads: &colonies [case_studies/colony_*]}
    case_colonies_cells: {caption: case_colonies_cells_table, reads: *colonies}
  figures:
    case_egfp: {draw: draw_egfp, reads: *egfp}
    case_egfp_cells: {draw: draw_egfp_cells, reads: *egfp}
    case_mrna_decay: {draw: draw_decay, reads: *decay}
    case_rewound: {draw: draw_rewound, reads: [case_studies/egfp]}
    case_dusp1: {draw: draw_dusp1, reads: [case_studies/induction*, case_studies/block]}
    case_held_out: {draw: draw_distances}
    case_colonies: {draw: draw_colonies, reads: *colonies}
  families:
    egfp_published:
      make: published:egfp_case
      numbers: [10, 30]
      config: {samples: case_studies.samples}
      data: egfp
      files: {model: data/case_studies/egfp.xml, mean_model: data/case_studies/egfp_mean_mrna.xml}
    mrna_decay:
      make: published:decay_case
      config: {samples: case_studies.samples}
      data: mrna_decay
      files: {model: data/case_studies/mrna_decay.xml}
      slice: 1
    colony_concentration: &colony
      make: colonies:colony_case
      # The day that is learnt from, and the one that is rewound.
      numbers: [0308-0309, 0309-0308]
      seeds: 2
      config: {samples: case_studies.samples}
      data: colonies
      files: {model: data/case_studies/colony_concentration.ant}
    colony_total: {<<: *colony, with: {total: true}, files: {model: data/case_studies/colony_total.ant}}
    protocols:
      each: held_out_folds
      make: held_out:held_out_case
      config: {samples: case_studies.samples}
      memory_mb: 2000
      slice: {induction: 1, yeast_times: 1, genes: 1, lotka_volterra: 1}
      # The slice scans only these.
      slice_with: {genes: [FKBP5, NFKBIA, TSC22D3]}

fates:
  tables: {fates: {}}
  families:
    fates: &fate {make: fates:fate_case, count: stress.pairs, config: {seed: stress.seed}, per_job: 10, slice: 3}
    doubted_rates: {<<: *fate, with: {rate_sd: 0.2}, slice: 0}
    unstated_rates: {<<: *fate, with: {rate_sd: 0.2, stated: false}, slice: 0}
    random_labels: {<<: *fate, with: {labels: 20, timed: true}, slice: 1}
    gated: {<<: *fate, make: fates:gated_case, per_job: 5, memory_mb: 2000, slice: 1}
