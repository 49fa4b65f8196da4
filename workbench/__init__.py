"""Stochastic models of fractured and heterogeneous rock.

The public names are listed in ``__init__.pyi``. Each loads on first use, so importing is instant.
"""

import lazy_loader

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
