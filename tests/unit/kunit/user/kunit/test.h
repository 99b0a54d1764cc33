/* SPDX-License-Identifier: GPL-2.0-or-later */
/* As much of KUnit as the suites use, so that they run in user space too. */
#ifndef SRP_TESTS_USER_KUNIT_H
#define SRP_TESTS_USER_KUNIT_H

#include "compat/core.h"

#define S64_MAX ((s64)(U64_MAX >> 1))

struct kunit;

struct kunit_case {
	const char *name;
	void (*run)(struct kunit *test);
};

struct kunit_suite {
	const char *name;
	struct kunit_case *test_cases;
	struct kunit_suite *next;
};

void kunit_add_suite(struct kunit_suite *suite);
int kunit_add_action(struct kunit *test, void (*action)(void *), void *arg);
void *kunit_zeroed(struct kunit *test, size_t size);
void kunit_judge(struct kunit *test, bool holds, bool fatal, const char *file,
		 int line, const char *fmt, ...) __printf(6, 7);

#define KUNIT_CASE(function)        \
	{                           \
#function, function \
	}
#define kunit_test_suite(suite)                                  \
	static __attribute__((constructor)) void add_suite(void) \
	{                                                        \
		kunit_add_suite(&(suite));                       \
	}                                                        \
	extern struct kunit_suite suite

#define kunit_add_action_or_reset kunit_add_action
#define kunit_kzalloc(test, size, ...) kunit_zeroed(test, size)

#define JUDGE(test, fatal, holds, ...) \
	kunit_judge(test, holds, fatal, __FILE__, __LINE__, __VA_ARGS__)

#define COMPARE(test, fatal, left, op, right, fmt, ...)                      \
	({                                                                   \
		__auto_type a_ = (left);                                     \
		__auto_type b_ = (right);                                    \
		JUDGE(test, fatal, a_ op b_, "%s is %lld, not %s %lld " fmt, \
		      #left, (s64)a_, #op, (s64)b_, ##__VA_ARGS__);          \
	})

#define KUNIT_ASSERT_EQ_MSG(t, a, b, ...) \
	COMPARE(t, true, a, ==, b, __VA_ARGS__)
#define KUNIT_ASSERT_LT_MSG(t, a, b, ...) COMPARE(t, true, a, <, b, __VA_ARGS__)
#define KUNIT_ASSERT_EQ(t, a, b) COMPARE(t, true, a, ==, b, "")
#define KUNIT_ASSERT_GT(t, a, b) COMPARE(t, true, a, >, b, "")
#define KUNIT_ASSERT_LE(t, a, b) COMPARE(t, true, a, <=, b, "")
#define KUNIT_ASSERT_NOT_NULL(t, a) COMPARE(t, true, a, !=, NULL, "")

#define KUNIT_EXPECT_EQ_MSG(t, a, b, ...) \
	COMPARE(t, false, a, ==, b, __VA_ARGS__)
#define KUNIT_EXPECT_EQ(t, a, b) COMPARE(t, false, a, ==, b, "")
#define KUNIT_EXPECT_GE(t, a, b) COMPARE(t, false, a, >=, b, "")
#define KUNIT_EXPECT_GT(t, a, b) COMPARE(t, false, a, >, b, "")
#define KUNIT_EXPECT_PTR_EQ KUNIT_EXPECT_EQ
#define KUNIT_EXPECT_NULL(t, a) COMPARE(t, false, a, ==, NULL, "")
#define KUNIT_EXPECT_NOT_NULL(t, a) COMPARE(t, false, a, !=, NULL, "")
#define KUNIT_EXPECT_STREQ(t, a, b) KUNIT_EXPECT_EQ(t, strcmp(a, b), 0)
#define KUNIT_EXPECT_MEMEQ(t, a, b, n) KUNIT_EXPECT_EQ(t, memcmp(a, b, n), 0)
#define KUNIT_EXPECT_TRUE_MSG(t, a, ...) JUDGE(t, false, a, __VA_ARGS__)
#define KUNIT_EXPECT_TRUE(t, a) JUDGE(t, false, a, "%s is false", #a)
#define KUNIT_EXPECT_FALSE(t, a) JUDGE(t, false, !(a), "%s is true", #a)

#endif
