/* Which vector instructions the processor has and the operating system preserves. */
#ifndef FASTHAM_CPU_H
#define FASTHAM_CPU_H

#if defined(__x86_64__) && defined(__GNUC__)
static int runs_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
static int runs_avx512(void) {
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
}
#else /* other processors have only the baseline, and other compilers only one lane */
static int runs_avx2(void) { return 0; }
static int runs_avx512(void) { return 0; }
#endif

#endif
