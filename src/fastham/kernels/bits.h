/* Operations on the bits of a word, for the sweep and its orders, the same on every compiler. */
#ifndef FASTHAM_BITS_H
#define FASTHAM_BITS_H

#include <stdint.h>

#define NIBBLE_ONES UINT64_C(0x1111111111111111)
#define NIBBLE_LOWS UINT64_C(0x7777777777777777)
#define DEAD UINT64_MAX /* begins no key: marks a state that a rule drops */

/* Odd multipliers for hashing: 2^64 times the fractions of the golden and silver ratios. */
#define GOLDEN UINT64_C(0x9E3779B97F4A7C15)
#define SILVER UINT64_C(0x6A09E667F3BCC909)

static inline int count_bits(uint64_t x) {
#if defined(__GNUC__) && (defined(__POPCNT__) || defined(__aarch64__))
    return __builtin_popcountll(x);
#else /* without the instruction, the builtin is a library call and slower than this */
    x -= (x >> 1) & 0x5555555555555555u;
    x = (x & 0x3333333333333333u) + ((x >> 2) & 0x3333333333333333u);
    return (int)((((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0Fu) * 0x0101010101010101u) >> 56);
#endif
}

static inline void prefetch(const void *place) {
#ifdef __GNUC__
    __builtin_prefetch(place, 0, 2);
#else
    (void)place;
#endif
}

/* The high word of the product of x and y. */
static inline uint64_t high_product(uint64_t x, uint64_t y) {
#ifdef __SIZEOF_INT128__
    return (uint64_t)(((unsigned __int128)x * y) >> 64);
#else
    uint64_t x0 = (uint32_t)x, x1 = x >> 32, y0 = (uint32_t)y, y1 = y >> 32;
    uint64_t first = x1 * y0 + ((x0 * y0) >> 32), second = x0 * y1 + (uint32_t)first;
    return x1 * y1 + (first >> 32) + (second >> 32);
#endif
}

#endif
