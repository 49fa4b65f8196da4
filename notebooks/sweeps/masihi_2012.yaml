# Masihi et al. (2012) find the same orthogonal sets from any start.
# Does that hold for other numbers of fractures, and over the range of eta = 3 - 4 nu?
notebook: ../papers/masihi_2012.ipynb
grid:
  count: [50, 100, 200]
  eta: [1.4, 2.0, 2.6]
seeds: [0, 100]  # each run also uses the seeds just above its own
