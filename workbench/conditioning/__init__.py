"""Models conditioned on field data: trace maps, borehole picks, event clouds and well logs."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, ["boreholes", "microseismic", "outcrop", "wells"]
)
