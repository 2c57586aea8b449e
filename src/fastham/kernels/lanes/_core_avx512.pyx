# The subset loops, built with AVX-512.
include "fastham/_core.pyx"
