/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the property tests share: a seed, random numbers and checks. */
#ifndef SRP_TESTS_CHECK_H
#define SRP_TESTS_CHECK_H

#include <math.h>
#include <sanitizer/common_interface_defs.h>

#include "core/policy/policy.h"

static u64 seed = 1, random_state;

static inline void print_seed(void)
{
	fprintf(stderr, "repeat with: %s %llu\n", program_invocation_name,
		seed);
}

static inline __printf(3, 4) void check_failed(const char *function, int line,
					       const char *fmt, ...)
{
	va_list args;

	fprintf(stderr, "%s, line %d: ", function, line);
	va_start(args, fmt);
	vfprintf(stderr, fmt, args);
	va_end(args);
	fputc('\n', stderr);
	print_seed();
	_Exit(1);
}

#define check_that(condition, ...) \
	((condition) ? (void)0 : check_failed(__func__, __LINE__, __VA_ARGS__))
#define check(condition) check_that(condition, "not true: %s", #condition)

static inline void check_range(const char *function, int line, const char *what,
			       double value, double low, double high)
{
	if (!(value >= low && value <= high))
		check_failed(function, line, "%s is %.3f, not %.3f to %.3f",
			     what, value, low, high);
}

#define check_between(value, low, high) \
	check_range(__func__, __LINE__, #value, value, low, high)

static inline void check_near_at(const char *function, int line,
				 const char *what, double value, double due,
				 double slack)
{
	check_range(function, line, what, value, due - slack, due + slack);
}

#define check_near(value, due, slack) \
	check_near_at(__func__, __LINE__, #value, value, due, slack)

static inline void take_seed(int argc, char **argv)
{
	char *end = "";

	if (argc > 1)
		seed = strtoull(argv[1], &end, 0);
	if (argc > 2 || *end) {
		fprintf(stderr, "usage: %s [SEED]\n", argv[0]);
		exit(2);
	}
	random_state = seed;
	__sanitizer_set_death_callback(print_seed);
}

/* The top halves of two steps of Knuth's 64-bit congruential generator. */
static inline u64 random_bits(void)
{
	u64 bits = 0;

	for (int half = 0; half < 2; half++) {
		random_state = random_state * 6364136223846793005ULL +
			       1442695040888963407ULL;
		bits = bits << 32 | random_state >> 32;
	}
	return bits;
}

/* Both ends are included. */
static inline u64 between(u64 low, u64 high)
{
	return low + random_bits() % (high - low + 1);
}

static inline bool one_in(u32 n)
{
	return between(1, n) == 1;
}

/* Every magnitude is as likely as any other, and the ends come up often. */
static inline u64 any_size(u64 low, u64 high)
{
	u64 span = high - low;

	if (!span || one_in(8))
		return one_in(2) ? low : high;
	span >>= between(0, 63 - __builtin_clzll(span));
	return low + between(0, span);
}

/* Text that grows. Start from zero, and free the bytes. */
struct text {
	char *bytes;
	size_t len, room;
};

static inline __printf(2, 3) void append(struct text *text, const char *fmt,
					 ...)
{
	const size_t most = 2 * SRP_MAX_LINE;
	va_list args;

	if (text->len + most > text->room) {
		text->room = 2 * (text->len + most);
		text->bytes = realloc(text->bytes, text->room);
	}
	va_start(args, fmt);
	text->len += vsnprintf(text->bytes + text->len, most, fmt, args);
	va_end(args);
	check(text->len < text->room);
}

/* Linked, but not put to admission. Empties @text. */
static inline struct srp_policy *policy_of(struct text *text)
{
	struct srp_policy *policy;
	struct srp_error err;
	int ret = srp_policy_parse(NULL, text->bytes, text->len, 0, &policy,
				   &err);

	if (!ret)
		ret = srp_policy_link(policy, &err);
	check_that(!ret, "line %u: %s", err.line, err.text);
	free(text->bytes);
	*text = (struct text){};
	return policy;
}

#endif
