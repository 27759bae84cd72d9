#include "kernels.h"

#ifdef TXC_X86
#ifdef __GNUC__
#include <cpuid.h>
#else
#include <intrin.h>
#endif

enum { EAX, EBX, ECX, EDX };

static void ask_processor(unsigned leaf, unsigned *registers) {
#ifdef __GNUC__
    __cpuid_count(leaf, 0, registers[EAX], registers[EBX], registers[ECX], registers[EDX]);
#else
    __cpuidex((int *)registers, (int)leaf, 0);
#endif
}

/* The sets of registers that the operating system saves. */
static unsigned saved_registers(void) {
#ifdef __GNUC__
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
#else
    return (unsigned)_xgetbv(0);
#endif
}

static int has(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

/* Each of these paths needs all that the one before it does. */
static txc_path best_x86_path(void) {
    const unsigned sse4_1 = 1U << 19, xsave_and_avx = 3U << 27, avx2 = 1U << 5;
    const unsigned avx512_f_and_bw = 1U << 16 | 1U << 30, avx512_vnni = 1U << 11;
    const unsigned ymm_saved = 0x06, zmm_saved = 0xE6;
    unsigned leaves[4], basic[4], extended[4];
    ask_processor(0, leaves);
    ask_processor(1, basic);
    if (!has(basic[ECX], sse4_1))
        return TXC_PATH_PLAIN;
    if (leaves[EAX] < 7 || !has(basic[ECX], xsave_and_avx))
        return TXC_PATH_SSE4;
    ask_processor(7, extended);
    unsigned saved = saved_registers();
    if (!has(saved, ymm_saved) || !has(extended[EBX], avx2))
        return TXC_PATH_SSE4;
    if (!has(saved, zmm_saved) || !has(extended[EBX], avx512_f_and_bw) ||
        !has(extended[ECX], avx512_vnni))
        return TXC_PATH_AVX2;
    return TXC_PATH_AVX512;
}
#endif

const txc_kernels *txc_kernels_of(txc_path path) {
#if defined(TXC_X86)
    txc_path best = best_x86_path();
    const txc_kernels *all[] = {&txc_avx512_kernels, &txc_avx2_kernels, &txc_sse4_kernels,
                                &txc_plain_kernels};
#elif defined(TXC_NEON)
    txc_path best = TXC_PATH_NEON;
    const txc_kernels *all[] = {&txc_neon_kernels, &txc_plain_kernels};
#elif defined(TXC_WASM) /* A module with vectors loads only where they run: it needs no other. */
    txc_path best = TXC_PATH_WASM;
    const txc_kernels *all[] = {&txc_wasm_kernels};
#else
    txc_path best = TXC_PATH_PLAIN;
    const txc_kernels *all[] = {&txc_plain_kernels};
#endif
    for (size_t k = 0; k < sizeof all / sizeof(const txc_kernels *); k++)
        if (all[k]->path <= best && (path == TXC_PATH_BEST || path == all[k]->path))
            return all[k];
    return NULL;
}
