description: The sizes of the benchmarks that do not follow from `trajectories`.
type: object
default: {}
additionalProperties: false
properties:
  scan_genes:
    description: For each run of `scan`, how many genes are generated.
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: integer, minimum: 1, maximum: 100000}
    default: [100, 1000]
