"""What the columns of a file mean: the quantities that the readers know, and how each is recognised."""

from .columns import NULLS, Column, Columns, quantity_of
from .quantities import QUANTITIES, Quantity
