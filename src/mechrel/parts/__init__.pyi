from .chain import chain_link as chain_link
from .definition import OutOfRangeWarning as OutOfRangeWarning
