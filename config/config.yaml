seed: 2017
trajectories: 20000
networks: {}
