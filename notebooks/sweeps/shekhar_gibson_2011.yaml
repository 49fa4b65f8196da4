# Shekhar & Gibson (2011) compare amplitudes between angles of incidence, which every run records,
# and between orientations of the sets to the survey. The band's width, which they omit, sets the contrast.
notebook: ../papers/shekhar_gibson_2011.ipynb
grid:
  survey_azimuth: [0.0, 45.0, 90.0]
  band_width: [100.0, 150.0, 300.0]
seeds: 0..1
