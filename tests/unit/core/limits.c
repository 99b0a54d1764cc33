// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The limits that Documentation/policy.md states: a policy at each is taken, and
 * one just past it is refused, quickly and by name.
 */
#include <time.h>

#include "check.h"

/* Processor time under the sanitizers, for any one load or match. */
#define QUICK_S 2.0

static struct text text;

static double seconds(void)
{
	return (double)clock() / CLOCKS_PER_SEC;
}

static int load(struct srp_error *err)
{
	struct srp_policy *policy = NULL;
	double start = seconds();
	int ret = srp_policy_load(text.bytes, text.len, &policy, err);

	check_between(seconds() - start, 0, QUICK_S);
	srp_policy_free(policy);
	return ret;
}

static void taken(void)
{
	struct srp_error err;

	check_that(!load(&err), "line %u: %s", err.line, err.text);
}

static void refused(u32 line, const char *words)
{
	struct srp_error err;

	check_that(load(&err) == -EINVAL, "taken, in spite of: %s", words);
	check_that(err.line == line && strstr(err.text, words), "line %u: %s",
		   err.line, err.text);
	text.len = 0;
}

static void repeat(const char *piece, u32 times)
{
	while (times--)
		append(&text, "%s", piece);
}

static void large_real_use(void)
{
	for (int depth = 1; depth <= 8; depth++) {
		append(&text, "pool ");
		repeat("/p", depth);
		append(&text, " reservation=10000000 limit=10000000\n");
	}
	for (int i = 0; i < 10000; i++)
		append(&text,
		       "cgroup /machine.slice/machine-qemu*vm%d.scope pool=/p/p/p/p/p/p/p/p reservation=1000\n",
		       i);
	taken();
	append(&text, "cgroup /more pool=/p/p/p/p/p/p/p/p reservation=1\n");
	refused(8, "children reserve 10000001");
}

static void counts(void)
{
	for (int i = 0; i < 16384; i++)
		append(&text, "cgroup /%d\n", i);
	append(&text, "cgroup /0 shares=1\n");
	taken();
	append(&text, "cgroup /more\n");
	refused(16386, "at most 16384 cgroup");

	append(&text, "pool /\n");
	for (int i = 1; i < 4096; i++)
		append(&text, "pool /%d\n", i);
	taken();
	append(&text, "pool /more\n");
	refused(4097, "at most 4096 pool");

	for (int depth = 1; depth <= 17; depth++) {
		taken();
		append(&text, "pool ");
		repeat("/p", depth);
		append(&text, "\n");
	}
	refused(17, "more than 16 levels");
}

static void lengths(void)
{
	static const char *const starts[] = { "cgroup /", "pool /" };
	const char *lun = "lun latency=30ms period=4s\n";

	repeat("#", 2048);
	taken();
	repeat("#", 1);
	refused(1, "longer than 2048 bytes");

	for (size_t i = 0; i < ARRAY_SIZE(starts); i++) {
		append(&text, "%s", starts[i]);
		repeat("a", 511);
		taken();
		repeat("a", 1);
		refused(1, "longer than 512 bytes");
	}

	/* 4096 lines of 512 bytes, the first of them shared with the lun line. */
	append(&text, "%s", lun);
	for (int i = 0; i < 4096; i++)
		append(&text, "cgroup /%0*d\n",
		       503 - (i ? 0 : (int)strlen(lun)), i);
	check(text.len == 2 << 20);
	taken();
	text.len--;
	append(&text, "x\n");
	refused(0, "larger than 2097152 bytes");
}

static void values(void)
{
	static const char *const cases[][4] = {
		{ "pool / reservation", "16000000", "16000001", "to 16000000" },
		{ "pool / limit", "16000000", "16000001", "to 16000000" },
		{ "pool / limit", "1", "0", "limit=max" },
		{ "pool / limit", "1", "18446744073709551617", "to 16000000" },
		{ "pool / shares", "100000", "100001", "1 to 100000" },
		{ "pool / shares", "1", "0", "1 to 100000" },
		{ "cgroup / burst", "100000", "100001", "0 to 100000" },
		{ "lun latency", "100us", "99999ns", "100us to 2s" },
		{ "lun latency", "2s", "2.000001s", "100us to 2s" },
		{ "lun period", "50ms", "49.999ms", "50ms to 60s" },
		{ "lun period", "60s", "60001ms", "50ms to 60s" },
		{ "lun period", "1s", "18446744075s", "50ms to 60s" },
		{ "lun bandwidth", "1024G", "1099511627777", "to 1024G" },
		{ "lun bandwidth", "0", "17179869184G", "to 1024G" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		append(&text, "%s=%s\n", cases[i][0], cases[i][1]);
		taken();
		append(&text, "%s=%s\n", cases[i][0], cases[i][2]);
		refused(2, cases[i][3]);
	}
}

/*
 * A delegated cgroup chooses its own names. Its path is as long and as deep as
 * the kernel's can be, and starts with a name that each rule nearly matches.
 */
static void worst_patterns(const char *start, const char *piece, u32 pieces,
			   int rules)
{
	struct srp_policy *policy;
	double begin, each_once;
	size_t len;

	for (int i = 0; i < rules; i++) {
		append(&text, "cgroup %s", start);
		repeat(piece, pieces);
		append(&text, "b%d\n", i);
	}
	policy = policy_of(&text);
	append(&text, "/");
	repeat("a", 255);
	repeat("/a", (4095 - 256) / 2);

	/* Trying each rule once is allowed, however slow the machine. */
	begin = seconds();
	for (int i = 0; i < rules; i++)
		check(!srp_pattern_match(policy->rules.entries[i].name,
					 text.bytes, 256));
	each_once = seconds() - begin;

	begin = seconds();
	srp_policy_owner(policy, NULL, text.bytes, &len);
	check_between(seconds() - begin, 0, QUICK_S + 2 * each_once);
	check(len == 1);
	text.len = 0;
	srp_policy_free(policy);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	large_real_use();
	counts();
	lengths();
	values();
	worst_patterns("/*", "a", 100, 100);
	worst_patterns("/", "*a", 250, 4000);
	worst_patterns("/", "*/", 250, 4000);
	worst_patterns("/*", "a", 100, 16384);
	free(text.bytes);
	return 0;
}
