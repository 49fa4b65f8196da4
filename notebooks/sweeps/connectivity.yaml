# When do two sets of random traces join into one cluster? plot_table.ipynb plots the table.
notebook: connectivity.ipynb
grid:
  angle: [30, 90]
  intensity: [3, 5, 6, 7, 9, 11, 14]
seeds: 0..2
