# Wells cannot fix the horizontal scales of Huang et al. (2012). How much do the share of hydrate,
# its uncertainty and the loss between wells depend on them? The second run is the authors' example.
notebook: ../papers/huang_2012.ipynb
runs:
  - {scale_x: 25.0, scale_y: 50.0}
  - {scale_x: 50.0, scale_y: 100.0}
  - {scale_x: 100.0, scale_y: 200.0}
  - {scale_x: 200.0, scale_y: 400.0}
seeds: 0..2
