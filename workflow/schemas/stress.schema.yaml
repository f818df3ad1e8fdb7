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
