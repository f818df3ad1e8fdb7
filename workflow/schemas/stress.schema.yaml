description: The test of the joint method's verdicts on random networks.
type: object
default: {}
additionalProperties: false
properties:
  seed:
    description: Decides the networks and their cells. The default is the general seed.
    type: integer
    minimum: 0
  networks:
    description: How many networks have ideal cells. Every 40 hold each family, start and size.
    type: integer
    minimum: 1
    maximum: 10000
    default: 120
  with_effects:
    description: How many more have unequal, settled or noisy cells.
    type: integer
    minimum: 0
    maximum: 10000
    default: 30
  further_networks:
    description: How many more have ideal cells, and are of three further families.
    type: integer
    minimum: 0
    maximum: 10000
    default: 24
  unstated:
    description: How many more have rates that are off, variation and noise, of which nothing is stated.
    type: integer
    minimum: 0
    maximum: 10000
    default: 40
  wrong_models:
    description: How many time courses have something that their fitted model lacks.
    type: integer
    minimum: 0
    maximum: 10000
    default: 100
  courses:
    description: How many time courses are fitted with the right model.
    type: integer
    minimum: 0
    maximum: 10000
    default: 30
  pairs:
    description: How many samples are rewound with a calibration that lies on a ridge.
    type: integer
    minimum: 0
    maximum: 10000
    default: 30
  comparisons:
    description: How many time courses have four models ranked, for the target stress_advice.
    type: integer
    minimum: 0
    maximum: 10000
    default: 40
  forecasts:
    description: Whether the time courses are also scored at later times, unseen doses and wash-outs.
    type: boolean
    default: true
