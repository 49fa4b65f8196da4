# Fig. 5 of Seifollahi et al.: the fitted number of fractures against the number in the prior,
# over 30 simulations that start from 15 to 50.
notebook: ../papers/seifollahi.ipynb
grid:
  prior_count: [15, 22, 29, 36, 43, 50]
seeds: 0..4
