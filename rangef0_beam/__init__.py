"""How much is covered? Sketches of unions of ranges, and the Beam transforms around them.

`__init__.pyi` lists the public names. Each is imported on its first use, so that the sketches and
the command can do without Beam.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
