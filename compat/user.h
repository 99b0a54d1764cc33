/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The kernel helpers that the core calls, for user space. */
#ifndef SRP_COMPAT_USER_H
#define SRP_COMPAT_USER_H

#include <assert.h>
#include <ctype.h>
#include <endian.h>
#include <errno.h>
#include <linux/types.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s32 s32;
typedef __s64 s64;

#define U16_MAX 0xffffU
#define U32_MAX 0xffffffffU
#define U64_MAX 0xffffffffffffffffULL

#define NSEC_PER_USEC 1000L
#define NSEC_PER_MSEC 1000000L
#define NSEC_PER_SEC 1000000000L

#define __printf(fmt, args) __attribute__((__format__(printf, fmt, args)))

#define __packed __attribute__((__packed__))

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)

#define BIT(n) (1UL << (n))
#define BIT_ULL(n) (1ULL << (n))
#define GENMASK_ULL(high, low) (~0ULL >> (63 - (high)) & ~0ULL << (low))
#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))
#define DIV_ROUND_UP(n, d) (((n) + (d)-1) / (d))
#define round_up(n, d) (DIV_ROUND_UP(n, d) * (d))
#define container_of(ptr, type, member) \
	((type *)((char *)(ptr)-offsetof(type, member)))

#define srp_pick(a, b, op, x, y)       \
	({                             \
		__auto_type(x) = (a);  \
		__auto_type(y) = (b);  \
		(x) op(y) ? (x) : (y); \
	})
#define min(a, b) srp_pick(a, b, <, min_a, min_b)
#define max(a, b) srp_pick(a, b, >, max_a, max_b)
#define min_t(type, a, b) min((type)(a), (type)(b))
#define max_t(type, a, b) max((type)(a), (type)(b))
#define clamp(n, low, high) min(max(n, low), high)
#define clamp_t(type, n, low, high) clamp((type)(n), (type)(low), (type)(high))

#define cpu_to_le16 htole16
#define cpu_to_le32 htole32
#define cpu_to_le64 htole64
#define le16_to_cpu le16toh
#define le32_to_cpu le32toh
#define le64_to_cpu le64toh

#define kvcalloc(n, size, ...) calloc(n, size)
#define kvfree free
#define kmemdup_nul(text, len, ...) strndup(text, len)
#define kfree free
#define sort(base, n, size, compare, ...) qsort(base, n, size, compare)

static inline void cond_resched(void)
{
}

static inline int fls64(u64 x)
{
	return x ? 64 - __builtin_clzll(x) : 0;
}

/* An x86 kernel traps on a quotient past 64 bits, so this must not hide one. */
static inline u64 mul_u64_u64_div_u64(u64 a, u64 b, u64 divisor)
{
	unsigned __int128 quotient = (unsigned __int128)a * b / divisor;

	if (quotient > U64_MAX)
		abort();
	return (u64)quotient;
}

static inline u64 mul_u64_u32_shr(u64 a, u32 b, u32 shift)
{
	return (u64)(((unsigned __int128)a * b) >> shift);
}

unsigned long int_sqrt(unsigned long x);
u32 crc32c(u32 crc, const void *data, size_t len);

#endif
