// SPDX-License-Identifier: GPL-2.0-or-later
/* Runs the KUnit suites in user space, and reports as the kernel does. */
#include <kunit/test.h>
#include <setjmp.h>

struct action {
	void (*run)(void *arg);
	void *arg;
	struct action *earlier;
};

struct kunit {
	struct action *actions; /* to run at its end, the latest first */
	jmp_buf end;
	bool failed;
};

static struct kunit_suite *suites;

void kunit_add_suite(struct kunit_suite *suite)
{
	suite->next = suites;
	suites = suite;
}

int kunit_add_action(struct kunit *test, void (*run)(void *), void *arg)
{
	struct action *action = malloc(sizeof(*action));

	if (!action)
		abort();
	*action = (struct action){ run, arg, test->actions };
	test->actions = action;
	return 0;
}

void *kunit_zeroed(struct kunit *test, size_t size)
{
	void *memory = calloc(1, size);

	kunit_add_action(test, free, memory);
	return memory;
}

void kunit_judge(struct kunit *test, bool holds, bool fatal, const char *file,
		 int line, const char *fmt, ...)
{
	va_list args;

	if (holds)
		return;
	printf("    # %s:%d: ", file, line);
	va_start(args, fmt);
	vprintf(fmt, args);
	va_end(args);
	putchar('\n');
	test->failed = true;
	if (fatal)
		longjmp(test->end, 1);
}

static bool passes(const struct kunit_case *each)
{
	static struct kunit test;

	test.failed = false;
	if (!setjmp(test.end))
		each->run(&test);
	while (test.actions) {
		struct action *action = test.actions;

		test.actions = action->earlier;
		action->run(action->arg);
		free(action);
	}
	return !test.failed;
}

int main(void)
{
	bool all = true;

	setlinebuf(stdout);
	for (struct kunit_suite *suite = suites; suite; suite = suite->next) {
		printf("    # Subtest: %s\n", suite->name);
		for (int i = 0; suite->test_cases[i].run; i++) {
			bool ok = passes(&suite->test_cases[i]);

			printf("    %s %d %s\n", ok ? "ok" : "not ok", i + 1,
			       suite->test_cases[i].name);
			all &= ok;
		}
	}
	return !all;
}
