# Assteerawatt et al. make five realisations of each case. Here each is a run of its own,
# which shows the scatter of the misfit on the scored sections and on the others.
notebook: ../papers/assteerawatt_generation.ipynb
seeds: 0..4
