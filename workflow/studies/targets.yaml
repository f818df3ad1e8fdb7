# The studies' tables and targets. Conditions and values are pandas expressions over a row's columns.
#
# A measure is      of      a value of each row
#                   among   the rows that count
#                   per     columns by which the rows are first pooled, with `each` (max)
#                   take    first, yes, count, percent, mean, rms, median, min, max or sum
#                   over    the rows, of the whole table, by whose measure it is divided
# A target adds     least, most, and `when` it applies. A miss of a percent, a mean or an rms is only
#                   `short` if chance explains it, and so is any miss in under `fewest_runs`.
# A line selects    families, where, and is repeated `by` columns. Its `lines` inherit the rest.
# A column is       a measure, laid over the line's `measure` if it is `own`; or the `text` of the
#                   line or its first row; or the `limits` or the `verdict` of the line's targets; or a
#                   field of its `contest`, which sets what it is `of` against the best of its `baselines`.
# A table is a line. It names the columns that are `optional`, and fails at a refusal unless it counts them.

measures:
  runs: &runs {of: case == case, per: [case], take: count}
  refused: &refused {of: refused, per: [case], take: count}
  misfits: &misfits {of: "warnings.str.contains('model_misfit')", per: [case], take: count}
  seconds: &seconds {of: seconds, per: [case], take: median}
  # Rows that the snapshot or the model gives would flatter the shares.
  determined: &determined {of: determined, among: about == 'past' and not given, take: percent}
  claims: &claims {<<: *determined, take: count}
  mean_held: &mean_held {of: mean_held, among: about == 'past' and determined and not given, take: percent}
  sd_held: &sd_held {<<: *mean_held, of: sd_held}
  values_held: &values_held {of: value_held, among: about == 'value', take: percent}
  # Over every inferred row, so that silence cannot narrow it.
  half_width: &half_width {of: half_width, among: not given, take: median}
  sd_error: &sd_error {of: sd_percent, among: about == 'past', take: max}
  worst_distance: &worst_distance {of: distance, among: about == 'past', take: max}
  correlation: &correlation {of: correlation, among: about == 'past', take: max}
  past_least: &past_least {of: cell_held, among: about == 'past', take: min}
  past_most: &past_most {of: cell_inside, among: about == 'past', take: max}
  rate_least: &rate_least {of: cell_held, among: about == 'rate', take: min}
  rate_most: &rate_most {of: cell_inside, among: about == 'rate', take: max}
  time_ratio: &time_ratio {<<: *seconds, over: "method == 'plain' and family == @family"}
  wrong_runs: &wrong_runs {of: determined and not outside <= 0.25, among: about == 'past', per: [case], take: count}
  recent: &recent {<<: *determined, among: recent == 1 and not given}
  far_sds: &far_sds
    of: determined and (sd_low > 4 / 3 * true_sd or sd_high < 2 / 3 * true_sd)
    among: about == 'past' and not given
    take: count
  # `compared` rows: before the first snapshot interpolation can only repeat it, which is too easy.
  nearer: &nearer {among: compared == 1 and distance.notna() and interpolation.notna(), take: mean, most: 0}

targets:
  any: &any
    refusals: {<<: *refused, most: 0}
    no determined row: {<<: *claims, least: 1}
  any_course: &any_course
    refusals: {<<: *refused, most: 0}
    no determined row: {<<: *claims, least: 1, fewest_runs: 3}
  held: &held
    mean: {<<: *mean_held, least: 90}
    sd: {<<: *sd_held, least: 90}
  no_misfits: &no_misfits
    misfits: {<<: *misfits, take: percent, most: 2}
  networks: &networks
    <<: [*no_misfits, *held, *any]
    wrong runs: {<<: *wrong_runs, take: percent, most: 1}
    determined: {<<: *recent, least: 80}
  wrong_model: &wrong_model
    <<: *any_course
    mean: {<<: *mean_held, least: 85}
  forecast: &forecast
    <<: *any_course
    mean: {<<: *mean_held, among: about == 'past', least: 90, most: 99}
    error: {of: abs(mean - true_mean) / true_sd, among: determined and cells >= 5000, take: mean, most: 0.1}

columns:
  verdict: &verdict {heading: Verdict, verdict: targets}
  method: &method
    heading: Method
    text: method
    names:
      {measured: Measured, joint: Joint, paper: "Paper's", moments: Inverted moments, scaling: Scaling,
       regression: Regression, population: All cells, no_change: No change, sampling_noise: Sampling noise}
  population: &population
    method: *method
    wasserstein_sd: {heading: Wasserstein-1 / sd, of: distance, format: .3f}
    mean: {heading: Mean, of: mean, format: .0f}
    mean_low: {heading: 95% low, of: mean_low, format: .0f}
    mean_high: {heading: 95% high, of: mean_high, format: .0f}
    mean_held: {heading: Holds the measured, of: mean_held, take: "yes"}
    sd: {heading: Sd, of: sd, format: .0f}
    sd_low: {heading: 95% low, of: sd_low, format: .0f}
    sd_high: {heading: 95% high, of: sd_high, format: .0f}
    sd_held: {heading: Holds the measured, of: sd_held, take: "yes"}
  each_cell: &each_cell
    method: *method
    rms_error_sd: {heading: RMS error / sd, of: cell_error, take: mean, format: .2f}
    median_error_percent: {heading: Median error (%), of: cell_error_percent, take: mean, format: .0f}
    held_percent: {heading: 90% interval holds (%), of: cell_held, take: mean, format: .0f}
  hours: &hours
    from_hour: {heading: From (h), of: end}
    hour: {heading: At (h), of: time}
  study: &study
    study: {heading: Study, text: family}
  distances: &distances
    joint: {heading: Joint, of: distance, take: mean, format: .2f}
    scaling: {heading: Scaling, of: scaling, take: mean, format: .2f}
    interpolation: {heading: Interpolation, of: interpolation, take: mean, format: .2f}
    model_alone: {heading: Model alone, of: model_alone, take: mean, format: .2f}
    published_rates: {heading: Published rates, of: published_rates, take: mean, format: .2f}
    no_change: {heading: No change, of: no_change, take: mean, format: .2f}
    sampling_floor: {heading: Sampling floor, of: sampling_floor, take: mean, format: .2f}

# Where mappings are merged, the columns of the last one come first.
tables:
  slice:
    counts_refusals: true
    where: method == 'joint'
    lines:
      - {name: "{study}/{family}", by: [study, family]}
      - {name: all}
    columns:
      family: {heading: Family, text: name}
      runs: {<<: *runs, heading: Runs}
      refused: {<<: *refused, heading: Refused}
      determined: {<<: *determined, heading: Determined %, format: .0f}
      # Determined or not, so that two commits are judged on the same rows. A scan gives no sds.
      mean_held: {<<: *determined, of: mean_held, heading: Means held %, format: .0f}
      sd_held: {heading: Sds held %, of: sd_held, among: about == 'past' and not given and family != 'genes', take: percent, format: .0f}
      values_held: {<<: *values_held, heading: Values held %, format: .0f}
      half_width: {<<: *half_width, heading: Half-width, format: .3f}
      span: {heading: "Values' high/low", of: high / low, among: about == 'value', take: median, format: .2f}
      distance: {heading: Distance, of: distance, among: about == 'past' and not given, take: mean, format: .3f}
      arrived: {heading: Arrived %, of: arrived, among: "family in ['arrival', 'scarce']", per: [case], take: percent, format: .0f}
      false_warnings:
        {<<: *misfits, heading: False warnings, of: "right and warnings.str.contains('model_misfit|not_converged')"}
      seconds: {<<: *seconds, heading: CPU s, take: sum, format: .1f}

  validation:
    by: [family]
    lines:
      - {where: "method not in ['joint', 'second_run']", by: [method]}
      - {where: "method in ['joint', 'second_run']", by: [method]}
    comparable: cells == 20000
    targets:
      sd (paper): {<<: *sd_error, most: 2.5, when: &paper "method == 'joint' and in_paper"}
      Wasserstein (paper): {<<: *worst_distance, most: 0.04, when: *paper}
      correlation (paper): {<<: *correlation, most: 0.04, when: *paper}
      sd: {<<: *sd_error, most: 4, when: &other "method == 'joint' and not in_paper"}
      Wasserstein: {<<: *worst_distance, most: 0.06, when: *other}
      correlation: {<<: *correlation, most: 0.05, when: *other}
    columns:
      case: {heading: Case, text: family}
      method:
        heading: Method
        text: method
        names: {rate_equation: rate equation, paper: "paper, as published", centred: "paper, centred bins", second_run: noise floor}
      sd_percent: {<<: *sd_error, heading: sd error (%), format: .1f}
      wasserstein: {<<: *worst_distance, heading: Wasserstein-1 / sd, format: .3f}
      correlation: {<<: *correlation, heading: Correlation error, format: .3f}
      remark: {heading: Remark, verdict: targets, then: warnings}

  real_cells:
    where: method == 'joint'
    by: [family]
    comparable: cells == 20000
    targets:
      sd: {<<: *sd_error, most: 5}
      Wasserstein: {<<: *worst_distance, most: 0.08}
      past held: {<<: *past_least, least: 85}
      past inside: {<<: *past_most, most: 95}
      rate held: {<<: *rate_least, least: 85}
      rate inside: {<<: *rate_most, most: 95}
    time_targets:
      time: {<<: *time_ratio, most: 2, when: not settled}
      time (settled): {<<: *time_ratio, most: 4, when: settled}
    columns:
      case: {heading: Case, text: family}
      sd_percent: {<<: *sd_error, heading: sd error (%), format: .1f}
      wasserstein: {<<: *worst_distance, heading: Wasserstein-1 / sd, format: .3f}
      past_least: {<<: *past_least, heading: "Past held, least (%)", format: .1f}
      past_most: {<<: *past_most, heading: "Past inside, most (%)", format: .1f}
      rate_least: {<<: *rate_least, heading: "Rate held, least (%)", format: .1f}
      rate_most: {<<: *rate_most, heading: "Rate inside, most (%)", format: .1f}
      verdict: *verdict
      seconds: {<<: *seconds, heading: CPU (s), format: .1f}
      time_ratio: {<<: *time_ratio, heading: Times that without options, format: .1f}
      time_verdict: {heading: "Time's verdict", verdict: time_targets}
      warnings: {heading: Warnings, text: warnings}

  division:
    counts_refusals: true
    where: method == 'joint'
    lines:
      - families: [rewinds]
        lines:
          - name: rewinds
            targets:
              <<: [*no_misfits, *held, *any]
              past held: &own_held {of: cell_held, among: &varied about == 'past' and not given and true_sd > 0, take: mean, least: 85}
              past inside: &own_inside {of: cell_inside, among: *varied, take: mean, most: 95}
              time: {<<: *time_ratio, most: 1.5}
          - {name: "{network}", by: [network]}
          - {name: "{start}", by: [start]}
      - {families: [courses], name: courses, targets: {<<: [*held, *any], values: {<<: *values_held, least: 90}}}
    columns:
      group: {heading: Cases, text: name}
      runs: {<<: *runs, heading: Runs}
      misfits: {<<: *misfits, heading: Misfits}
      determined: {<<: *determined, heading: Determined (%), format: .0f}
      mean_held: {<<: *mean_held, heading: Mean held (%), format: .1f}
      sd_held: {<<: *sd_held, heading: Sd held (%), format: .1f}
      half_width: {<<: *half_width, heading: Median half-width (sd), format: .2f}
      past_held: {<<: *own_held, heading: Past held (%), format: .1f}
      past_inside: {<<: *own_inside, heading: Past inside (%), format: .1f}
      values_held: {<<: *values_held, heading: Values held (%), format: .1f}
      time_ratio: {<<: *time_ratio, heading: Times that without division, format: .2f}
      verdict: *verdict

  tracks:
    counts_refusals: true
    where: method == 'joint' and about == 'value'
    lines:
      - families: [plain]
        name: birth and death, decay
        where: species == 'g'
        targets:
          values: &calibrated {<<: *values_held, least: 90, most: 99}
          width: &over_exact {of: spread, take: median, most: 1.5}
      - {families: [noisy], name: "with noise and varying rates, {species}", by: [species], targets: {values: *calibrated}}
      - families: [films]
        name: 1,000 frames of 7 to 9 cells
        targets:
          values: {<<: *values_held, least: 90}
          time: &over_tenth {<<: *seconds, among: family == 'films', over: "method == 'tenth'", most: 10}
          memory: {of: peak, take: max, most: 2000}
    columns:
      group: {heading: Cases, text: name}
      runs: {<<: *runs, heading: Runs}
      misfits: {<<: *misfits, heading: Misfits}
      values_held: {<<: *values_held, heading: Held (%), format: .1f}
      width: {<<: *over_exact, heading: Times the exact likelihood's width, format: .2f}
      time_ratio: {<<: *over_tenth, heading: Times the CPU time of 100 frames, format: .1f}
      verdict: *verdict

  coverage:
    by: [family]
    lines:
      - where: not doubted
        lines:
          - {name: mean covered, measure: &covered {of: mean_held, take: percent, least: 90, most: 99}}
          - {name: sd covered, measure: {<<: *covered, of: sd_held}}
          - name: false alarms
            measure: {of: "warnings.str.contains('past_forgotten|model_misfit|not_converged')", take: percent, most: 5}
      - where: method == 'exact'
        lines:
          - {name: "mean covered, wrong rates taken as exact", measure: {of: mean_held, take: percent}}
          - {name: "sd covered, wrong rates taken as exact", measure: {of: sd_held, take: percent}}
      - where: doubted and method == 'joint'
        lines:
          - {name: "mean covered, wrong rates given as uncertain", measure: *covered}
          - {name: "sd covered, wrong rates given as uncertain", measure: {<<: *covered, of: sd_held}}
    columns:
      case: {heading: Case, text: entry}
      measure: {heading: Measure, text: name}
      repeats: {<<: *runs, heading: Repeats}
      percent: {heading: Share (%), own: true, format: .1f}
      least: {heading: Least (%), own: true, per: [time, species], each: percent, take: min, format: .1f}
      most: {heading: Most (%), own: true, per: [time, species], each: percent, take: max, format: .1f}
      verdict: *verdict

  stress:
    counts_refusals: true
    optional: [interpolation]
    where: method == 'joint' and about == 'past'
    lines:
      - families: [networks, further_networks]
        lines:
          - {name: ideal cells, targets: *networks}
          - {name: "{network}", by: [network], targets: {<<: [*held, *any]}}
      - {families: [uniform_starts], name: uniform starts, targets: *networks}
      - families: [with_effects]
        lines:
          - {name: with effects, targets: *networks}
          - {name: "{effect}", by: [effect], targets: {<<: [*held, *any]}}
      - families: [unstated]
        name: nothing stated
        targets: {<<: [*held, *any], determined: {<<: *determined, least: 50}}
      - families: [wrong_models]
        targets: *wrong_model
        lines:
          - where: forecast.isna()
            lines:
              - name: wrong models
                targets:
                  <<: *wrong_model
                  determined: {<<: *determined, least: 50}
                  half-width: {of: half_width <= 0.3, take: percent, least: 50}
                  distance: {<<: *nearer, of: distance - 0.8 * interpolation}
              - name: 5 or more snapshots
                where: snapshots >= 5
                targets: {<<: *any_course, mean: {<<: *mean_held, least: 90}}
              - name: 7 or more snapshots
                where: snapshots >= 7
                targets: {<<: *any_course, distance: {<<: *nearer, of: distance - interpolation}}
              - {name: "{kind}", by: [kind]}
          - {name: "wrong models, {forecast}", where: forecast.notna(), by: [forecast]}
      - families: [courses]
        lines:
          - {name: right courses, where: forecast.isna(), targets: {<<: [*no_misfits, *held, *any_course]}}
          - {name: "right courses, {forecast}", where: forecast.notna(), by: [forecast], targets: *forecast}
      - families: [pairs]
        lines:
          - name: calibrate and rewind
            targets: {<<: [*no_misfits, *held, *any_course], far sds: {<<: *far_sds, most: 0}}
          - {name: "{kind}", by: [kind], targets: {<<: [*held, *any_course]}}
    columns:
      group: {heading: Cases, text: name}
      runs: {<<: *runs, heading: Runs}
      refused: {<<: *refused, heading: Refused}
      misfits: {<<: *misfits, heading: Misfits}
      determined_rows: {<<: *claims, heading: Determined rows}
      determined: {<<: *determined, heading: Determined (%), format: .1f}
      mean_held: {<<: *mean_held, heading: Mean held (%), format: .1f}
      sd_held: {<<: *sd_held, heading: Sd held (%), format: .1f}
      half_width: {<<: *half_width, heading: Median half-width (sd), format: .2f}
      distance: {heading: Distance (sd), of: distance, among: compared == 1, take: mean, format: .3f}
      interpolation: {<<: *nearer, heading: "Interpolation's (sd)", of: interpolation, format: .3f}
      far_sds: {<<: *far_sds, heading: Far sds}
      wrong_runs: {<<: *wrong_runs, heading: Wrong runs}
      recent_determined: {<<: *recent, heading: Recent rows determined (%), format: .1f}
      seconds: {<<: *seconds, heading: Median CPU (s), format: .1f}
      verdict: *verdict

  stress_advice:
    counts_refusals: true
    optional: [tied, wins]
    lines:
      # An error that a whole sample shares has no cause in the model.
      - families: [wrong_models]
        where: method == 'joint' and cause != 'none' and warnings.str.contains('model_misfit')
        lines:
          - name: The true cause is among the first two suggestions
            measure: {of: cause_rank <= 2, per: [case], take: percent, least: 80}
          - {name: It is the first, measure: {of: cause_rank == 1, per: [case], take: percent}}
      - families: [comparisons]
        lines:
          - {name: The true model is first or tied, where: method == 'joint', measure: {of: tied, take: percent, least: 90}}
          - {name: A needless parameter wins clearly, where: method == 'needless', measure: {of: wins, take: percent, most: 10}}
          # A ranking that called all four tied would meet both targets.
          - {name: The model that lacks a part is clearly worse, where: method == 'lacking', measure: {of: tied == 0, take: percent}}
    columns:
      measure: {heading: Measure, text: name}
      runs: {<<: *runs, heading: Runs}
      percent: {heading: Share (%), own: true, format: .0f}
      target: {heading: Target (%), limits: true}
      verdict: *verdict

  fates:
    counts_refusals: true
    by: [family]
    lines:
      - {name: refused, where: method == 'joint', measure: {<<: *refused, most: 0}}
      - where: method == 'joint' and not given
        lines:
          - families: [fates, doubted_rates, unstated_rates]
            where: own == 1
            lines:
              - {name: own ancestors' means held (%), where: compared == 0, measure: {<<: *mean_held, least: 90, most: 99}}
              - {name: own ancestors' differences held (%), where: compared == 1, measure: {<<: *mean_held, least: 90, most: 99}}
          - families: [fates, doubted_rates, unstated_rates]
            where: own == 0
            lines:
              - {name: determined (%), measure: *determined}
              - {name: means held (%), where: compared == 0, measure: &group_held {<<: *mean_held, least: 90, most: 99}}
              - {name: their half-width / sd, where: compared == 0 and determined, measure: *half_width}
              - {name: differences held (%), where: compared == 1, measure: *group_held}
              - {name: their half-width / sd, where: compared == 1 and determined, measure: *half_width}
          - families: [random_labels]
            lines:
              - {name: differences claimed (%), where: compared == 1 and own == 0, measure: {of: mean_held == 0, take: percent, most: 7}}
              - {name: CPU time over that without groups, measure: {<<: *time_ratio, most: 1.2}}
          - families: [gated]
            where: determined
            lines:
              - {name: "Wasserstein-1 / sd, median", measure: {of: distance, take: median, most: 0.1}}
              - {name: within 0.1 sd (%), where: distance.notna(), measure: {of: distance <= 0.1, take: percent}}
              - {name: means held (%), measure: {<<: *mean_held, least: 90}}
              - {name: sds held (%), measure: {<<: *sd_held, least: 90}}
              - {name: half-width / sd, measure: *half_width}
    optional: [compared, own]
    columns:
      family: {heading: Cases, of: family}
      measure: {heading: Measure, text: name}
      runs: {<<: *runs, heading: Runs}
      value: {heading: Value, own: true, format: .2f}
      target: {heading: Target, limits: true}
      verdict: *verdict

  fitting:
    by: [family]
    lines:
      - where: method == 'joint'
        lines:
          - families: [two_state]
            name: RMS error of log {species} over the bound
            where: about == 'value'
            by: [species]
            measure: {of: distance, take: rms, most: 1.3}
          - families: [two_state, unequal]
            lines:
              - {name: "{species} held (%)", where: about == 'value', by: [species], measure: {<<: *covered, of: value_held}}
              - {name: "the past's mean held (%)", where: about == 'past', measure: *covered}
              - {name: "the past's sd held (%)", where: about == 'past', measure: {<<: *covered, of: sd_held}}
          - {families: [rate_off], name: "Wasserstein-1 / sd of the past, worst", measure: {<<: *worst_distance, most: 0.1}}
          - {families: [toggle], name: parameters held (%), measure: {<<: *values_held, least: 95, independent: true}}
          - families: [more_cells, more_times, more_doses]
            lines:
              - {name: "CPU time over the base's", measure: &growth {<<: *seconds, over: family == 'base', most: 10}}
              - {name: "added memory over the base's", measure: {<<: *growth, of: added}}
          - where: family not in ['abc', 'arrival', 'scarce']
            lines:
              - {name: parameters marked determined (%), measure: {<<: *values_held, of: determined}}
              - {name: fits with a warning, measure: {<<: *misfits, of: warnings != ''}}
              - name: "wall time, median (s), threads: {threads:g}"
                lines:
                  - {families: [two_state], measure: {<<: *seconds, of: wall, most: 60}}
                  - {families: [toggle], measure: {<<: *seconds, of: wall, most: 300}}
                  - {where: "family not in ['two_state', 'toggle']", measure: {<<: *seconds, of: wall}}
              - {name: "CPU time, median (s)", measure: *seconds}
              - name: peak memory, most (MB)
                lines:
                  - {families: [toggle], measure: {of: peak, take: max, most: 2000}}
                  - {where: family != 'toggle', measure: {of: peak, take: max}}
          - families: [arrival, scarce]
            lines:
              - name: "fits that reach the true values' score (%)"
                measure: {of: arrived, per: [case], take: percent, least: 98}
              - {name: parameters held (%), measure: {<<: *values_held, least: 90, most: 99}}
              - by: [kind, start]
                lines:
                  - {name: "{kind}, start {start}: arrived (%)", measure: {of: arrived, per: [case], take: percent}}
                  - {name: "{kind}, start {start}: CPU time, median (s)", measure: *seconds}
              - name: fits that fell short, and were taken to have converged
                measure: {<<: *misfits, of: "arrived == 0 and not warnings.str.contains('not_converged')"}
      - families: [abc]
        where: about == 'value'
        lines:
          - name: our RMS error over the bound
            where: method == 'joint'
            measure: {of: distance, take: rms, target: "at most pyABC's"}
            targets: {paired: {of: distance ** 2 - abc ** 2, take: mean, most: 0}}
          - where: method == 'abc'
            lines:
              - {name: "pyABC's RMS error over the bound", measure: {of: distance, take: rms}}
              - {name: "pyABC's posterior sd over the bound", measure: {of: spread, take: mean}}
              - {name: "pyABC's CPU time over ours", measure: {<<: *seconds, take: sum, over: "family == 'abc' and method == 'joint'"}}
    columns:
      study: {heading: Study, text: family}
      repeats: {<<: *runs, heading: Repeats}
      measure: {heading: Measure, text: name}
      value: {heading: Value, own: true, format: .2f}
      target: {heading: Target, limits: true}
      verdict: *verdict

  case_egfp:
    by: [end, time]
    lines: &methods
      - {where: method == 'measured'}
      - {where: method != 'measured', by: [method]}
    columns: {<<: [*population, *hours]}

  case_egfp_cells:
    where: cell_error.notna()
    by: [end, time]
    lines: [{by: [method]}]
    columns: {<<: [*each_cell, *hours]}

  case_mrna_decay:
    lines: *methods
    columns: *population

  case_verdicts:
    optional: [question, days]
    where: method == 'joint' and about == 'past'
    contest: {of: distance, baselines: [scaling, interpolation, no_change, published_rates, regression]}
    lines:
      - {where: held_out and question.isna(), by: [family], part: ""}
      - {where: days.notna() and dose.notna(), by: [family, days], part: "{days}"}
      - &transport
        where: question == 'between'
        by: [family]
        part: "{question}"
        contest:
          of: transport
          baselines: [SnapMMD, SBIRR, transport_midpoint, transport_unchanged]
          sample: [family, time]
      # Each system has one forecast, so the three are judged together.
      - {<<: *transport, where: question == 'forecast', by: [question], family: all three systems}
    columns:
      study: {heading: Study, text: family}
      part: {heading: Part, text: part}
      joint: {heading: Joint, contest: joint, format: .3f}
      baseline: {heading: Best baseline, contest: baseline}
      best: {heading: Its distance, contest: best, format: .3f}
      margin: {heading: Margin, contest: margin, format: .3f}
      outcome: {heading: Outcome, contest: outcome}

  case_held_out:
    optional: &baselines [scaling, interpolation, model_alone, published_rates, no_change]
    where: &held_out method == 'joint' and held_out
    by: [family]
    columns:
      <<: [*distances, *study]
      rows: {heading: Rows, of: about == 'past', take: count}
      held: {heading: Hold the mean, of: mean_held, take: count}
      undetermined: {heading: Undetermined, of: not determined, take: count}
      held_or_undetermined: {heading: Either, of: mean_held == 1 or not determined, take: count}
      half_width_sd: {heading: Median half-width / sd, of: half_width, take: median, format: .2f}
      mean_half_width_sd: {heading: Mean half-width / sd, of: half_width, take: mean, format: .2f}

  case_held_out_rows:
    optional: *baselines
    where: *held_out
    by: [case, dose, species, time]
    columns:
      <<:
        - *distances
        - <<: *study
          fold: {heading: Fold, of: number}
          species: {heading: Species, of: species}
          time: {heading: Time, of: time}
          measured_mean: {heading: Measured mean, of: true_mean, format: .1f}
          mean: {heading: Inferred, of: mean, format: .1f}
          mean_low: {heading: 95% low, of: mean_low, format: .1f}
          mean_high: {heading: 95% high, of: mean_high, format: .1f}
          mean_held: {heading: Holds it, of: mean_held, take: "yes"}
          determined: {heading: Determined, of: determined, take: "yes"}
      dose: {heading: Dose, of: dose}

  case_held_out_cells:
    where: held_out and cell_error.notna()
    by: [family, time]
    lines: [{by: [method]}]
    columns: {<<: [*each_cell, {<<: *study, time: {heading: At (h), of: time}}]}

  case_colonies:
    where: method == 'joint'
    by: [family, days]
    lines:
      - name: Brightest tenth
        where: dose == 10
        by: [time]
        targets:
          regression: {of: distance / regression, take: max, most: 1.2}
          no change: {of: distance / no_change, take: max, most: 0.5}
      - {name: Dimmest tenth, where: dose == 1, by: [time]}
      - {name: All, where: dose.isna(), by: [time]}
    columns:
      <<: &colony_days {<<: *study, days: {heading: Days, text: days}, time: {heading: At (h), of: time}}
      cells: {heading: Cells, text: name}
      joint: {heading: Joint, of: distance, take: mean, format: .2f}
      regression: {heading: Regression, of: regression, take: mean, format: .2f}
      no_change: {heading: No change, of: no_change, take: mean, format: .2f}
      population: {heading: All cells, of: population, take: mean, format: .2f}
      mean_held: {heading: Seeds that hold the mean %, of: mean_held, take: percent, format: .0f}
      half_width_sd: {heading: Half-width / sd, of: half_width, take: mean, format: .2f}
      verdict: *verdict

  case_colonies_cells:
    where: cell_error.notna()
    by: [family, days, time]
    lines: [{by: [method]}]
    columns: {<<: [*each_cell, *colony_days]}

  case_benchmark:
    families: [lotka_volterra, repressilator, repressilator_proteins]
    where: method == 'joint'
    by: [family, question]
    columns:
      <<: *study
      question: {heading: Question, text: question}
      joint: {heading: Joint, of: transport, take: mean, format: .3f}
      worst_fold: {heading: Worst fold, of: transport, per: [case], each: mean, take: max, format: .3f}
      snapmmd: {heading: SnapMMD, of: SnapMMD, format: .3f}
      sbirr: {heading: SBIRR, of: SBIRR, format: .3f}
      transport_midpoint: {heading: Transport midpoint, of: transport_midpoint, take: mean, format: .3f}
      no_change: {heading: No change, of: transport_unchanged, take: mean, format: .3f}
