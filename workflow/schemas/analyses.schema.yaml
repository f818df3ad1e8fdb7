description: Your own snapshots to infer the past of. Each entry takes the arguments of infer.
type: object
default: {}
propertyNames:
  description: An analysis's name is letters, digits, _ and -, with a letter or digit first.
  pattern: '^[A-Za-z0-9][A-Za-z0-9_-]{0,99}\Z'
# The schema of an entry is made from the declared options, in steps/analyses/config.py.
