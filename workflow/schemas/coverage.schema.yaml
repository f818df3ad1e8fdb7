description: The study of how often the joint method's intervals hold the truth.
type: object
default: {}
additionalProperties: false
properties:
  repeats:
    description: How many snapshots each case gets.
    type: integer
    minimum: 1
    maximum: 10000
    default: 200
  cells:
    description: The cells in each snapshot.
    type: integer
    minimum: 30
    default: 500
  cases:
    description: The validation cases that are studied with the true rates.
    type: array
    default: []
    uniqueItems: true
    items: {type: string}
  rate_repeats:
    description: How many snapshots each case with uncertain rates gets. They cost ten times more.
    type: integer
    minimum: 1
    maximum: 10000
    default: 100
  rate_sd:
    description: For each case studied with uncertain rates, the relative sd of each parameter.
    type: object
    default: {}
    additionalProperties:
      description: Relative sds by parameter; 0.1 is 10%. Cells start at the model's values.
      type: object
      minProperties: 1
      additionalProperties: {type: number, exclusiveMinimum: 0}
