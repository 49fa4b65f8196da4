"""Models conditioned on field data: trace maps, event clouds and well logs."""
