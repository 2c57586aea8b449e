# This module has nothing for Python; capi.pxd declares what Cython can take from it.
