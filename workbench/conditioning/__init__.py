"""Models conditioned on field data: trace maps, event clouds and well logs."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["microseismic", "outcrop", "wells"])
