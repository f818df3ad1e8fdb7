"""The method of Shamarova et al. (2017): histogram → h → PDE → backward samples.

Step                            Function
Branches, each its own BSDE     branches.assign_branches
Histogram of the snapshot       histogram.make_histogram
h, on the grid [a, b]           final_data.final_data, final_data.on_grid, grid.Grid
θ                               solve.solve, which raises grid.BreakdownError if θ blows up
Paths of W                      sampling.brownian_paths
η_t = θ(t, W_t)                 sampling.sample_paths, sampling.sample_branches
z_t = θₓ(t, W_t)                noise.sample_z
∫ z dW, and the residual        noise.noise_integral, noise.residual

For a model, and an array of cells × species measured at time 200:

    grid, times = Grid(start_time=0, end_time=200), [0, 50, 100]
    h = [final_data(make_histogram(column), grid.duration) for column in cells.T]
    theta = solve(model, grid, on_grid(h, grid.x), times)
    eta = sample_paths(theta, brownian_paths(times, 0, 1000, np.random.default_rng(1)))
"""
