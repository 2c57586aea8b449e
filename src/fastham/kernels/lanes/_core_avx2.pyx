# The subset loops, built with AVX2 and fused multiply-add.
include "fastham/_core.pyx"
