/* Seeded random choices for the searches, the same on every machine. */
#ifndef FASTHAM_RANDOM_H
#define FASTHAM_RANDOM_H

#include <stdint.h>

/* A number from 0 to bound - 1, from the high half of a linear congruential generator. */
static inline int32_t random_below(uint64_t *state, int32_t bound) {
    *state = *state * 6364136223846793005ULL + 1442695040888963407ULL;
    return (int32_t)((*state >> 32) * (uint64_t)bound >> 32);
}

#endif
