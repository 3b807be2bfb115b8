# The paper's method with the settings of its quadrotor experiment: whole trajectories of twelve
# unscaled states, the exact fit, and a limit from the training errors.
#   okpca simulate -o episodes --mission episodes --rate 5 --duration 3600
#   okpca train episodes --config paper -o paper.npz
method: paper
width: 10  # the paper's mu
components: 100  # its N
landmarks: 0  # the exact fit; give 256 or more for data past its limits
threshold_factor: 2  # the limit, in largest training errors
max_length: 30  # s
