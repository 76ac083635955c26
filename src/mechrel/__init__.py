"""Reliability of machine parts: how likely a part is to fail, what drives that, and how far to trust the answer.

The public names are listed in `__init__.pyi`. They load on first use, so that the command line starts at once.
"""

import lazy_loader

from mechrel.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
