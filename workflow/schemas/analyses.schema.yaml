description: Your own snapshots to infer the past of. Each entry takes the arguments of infer.
type: object
default: {}
propertyNames:
  description: An analysis's name is letters, digits, _ and -, with a letter or digit first.
  pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,99}\Z'
additionalProperties:
  description: One analysis, with its model, snapshot, time and at.
  type: object
  additionalProperties: false
  required: [model, snapshot, time, at]
  properties:
    model:
      description: The path of an SBML or YAML model, without { or }.
      <<: &path
        type: string
        pattern: '^[^{}]+\Z'
    snapshot:
      description: The path of a table, histogram, FCS or h5ad file, without { or }.
      <<: *path
    time:
      description: When the snapshot was taken, in the model's unit of time.
      type: number
    at:
      description: The times to report, from start_time to time, as in [0, 50, 100].
      type: array
      minItems: 1
      items: {type: number}
    method:
      description: joint, or paper, which assumes one starting point and genes in lockstep.
      enum: [joint, paper]
      default: joint
    start_time:
      description: Since when the model has held.
      type: number
      default: 0
    start:
      description: Whether the cells began at one point, with a spread, or as the data decide.
      enum: [auto, point, spread]
      default: auto
    columns:
      description: The column of each species that is named otherwise; null keeps it hidden.
      type: object
      default: {}
      additionalProperties: {type: [string, integer, "null"]}
    where:
      description: Only the rows with these values in these columns are read. Quote yes and no.
      type: object
      default: {}
      additionalProperties: {type: [string, number]}
    sheet:
      description: The sheet of a workbook, or the layer of AnnData.
      type: [string, integer, "null"]
      default: null
    scale:
      description: Measured units for each molecule, by species.
      type: object
      default: {}
      additionalProperties: {type: number, exclusiveMinimum: 0}
    offset:
      description: The measured value at 0 molecules, by species.
      <<: &numbers
        type: object
        default: {}
        additionalProperties: {type: number}
    known:
      description: A list of measured species that start at the model's value.
      <<: &species
        type: array
        default: []
        items: {type: string}
    unknown:
      description: A list of hidden species whose start is to be inferred.
      <<: *species
    set:
      description: Values that replace the model's parameters or starting amounts, by id.
      <<: *numbers
    system_size:
      description: Molecules for each unit of amount, for a model written in concentrations.
      type: [number, "null"]
      exclusiveMinimum: 0
      default: null
    rate_sd:
      description: The relative sd of each uncertain parameter; 0.1 is 10%.
      type: object
      default: {}
      additionalProperties: {type: number, minimum: 0}
    rate_draws:
      description: The path of a table of posterior draws of parameters, without { or }.
      <<: *path
      type: [string, "null"]
      default: null
    samples:
      description: How many paths to draw.
      type: integer
      minimum: 2
      default: 20000
    seed:
      description: A seed for this analysis, in place of the config's.
      type: [integer, "null"]
      minimum: 0
      default: null
    threads:
      description: The most cores that the joint method uses. The result does not depend on it.
      type: integer
      minimum: 1
      default: 2
