// SPDX-License-Identifier: GPL-2.0-or-later
/* The policy language: parsing, printing, admission and matching. */
#include "fixture.h"

#define DEFAULT_LUN "lun latency=auto period=4s\n"

static const char *printed(struct kunit *test, const struct srp_policy *policy)
{
	size_t size = srp_policy_print(policy, NULL, 0) + 1;
	char *text = test_alloc(test, size);

	srp_policy_print(policy, text, size);
	return text;
}

static void expect_refusal(struct kunit *test, const char *text, u32 line,
			   const char *words)
{
	struct srp_error *err = test_alloc(test, sizeof(*err));
	struct srp_policy *policy = NULL;
	int ret = srp_policy_load(text, strlen(text), &policy, err);

	KUNIT_EXPECT_TRUE_MSG(test,
			      ret == -EINVAL && err->line == line &&
				      strstr(err->text, words),
			      "%s: %d at line %u: %s", text, ret, err->line,
			      err->text);
	srp_policy_free(policy);
}

/* As a write to sysfs does. Leaves @policy alone on an error. */
static int edit(struct kunit *test, struct srp_policy **policy,
		const char *text, unsigned int flags)
{
	struct srp_error *err = test_alloc(test, sizeof(*err));
	struct srp_policy *next;
	int ret = srp_policy_parse(*policy, text, strlen(text),
				   SRP_PARSE_REMOVE | flags, &next, err);

	if (!ret)
		ret = srp_policy_link(test_keep(test, next), err);
	if (!ret)
		*policy = next;
	return ret;
}

static void defaults(struct kunit *test)
{
	struct srp_policy *policy = test_policy(test, "cgroup /a");
	const struct srp_entry *rule = policy->rules.entries;

	KUNIT_EXPECT_EQ(test, rule->value[SRP_KEY_RESERVATION], 0);
	KUNIT_EXPECT_EQ(test, rule->value[SRP_KEY_LIMIT], SRP_UNLIMITED);
	KUNIT_EXPECT_EQ(test, rule->value[SRP_KEY_SHARES], 1000);
	KUNIT_EXPECT_EQ(test, rule->value[SRP_KEY_BURST], 32);
	KUNIT_EXPECT_EQ(test, rule->pool, 0);
	KUNIT_EXPECT_STREQ(test, printed(test, test_policy(test, "")),
			   DEFAULT_LUN);
}

static void prints_in_one_form(struct kunit *test)
{
	struct srp_policy *policy = test_policy(
		test, "\tcgroup  /a#b/ shares=007 pool=/x/y/ # limit=1\n\n"
		      "pool /x/y limit=max\n"
		      "pool /x\n"
		      "lun bandwidth=2048K period=1000ms latency=1.5ms");

	KUNIT_EXPECT_STREQ(test, printed(test, policy),
			   "lun latency=1500us period=1s bandwidth=2M\n"
			   "pool /x\n"
			   "pool /x/y limit=max\n"
			   "cgroup /a#b pool=/x/y shares=7\n");
}

static void bad_lines_get_their_number_and_cause(struct kunit *test)
{
	expect_refusal(test, "\n# two\ngroup /a", 3, "not \"group\"");
	expect_refusal(test, "pool", 1, "needs a path");
	expect_refusal(test, "cgroup a", 1, "must start with /");
	expect_refusal(test, "cgroup /a//b", 1, "two slashes");
	expect_refusal(test, "pool /a*", 1, "cannot hold *");
	expect_refusal(test, "pool /a shares", 1, "not key=value");
	expect_refusal(test, "pool /a weight=1", 1, "unknown key");
	expect_refusal(test, "pool /a burst=1", 1, "has no key");
	expect_refusal(test, "pool /a limit=1 limit=2", 1, "twice");
	expect_refusal(test, "pool /a limit=0", 1, "limit=max");
	expect_refusal(test, "pool /a limit=-1", 1, "whole number");
	expect_refusal(test, "pool /a limit=1.5", 1, "whole number");
	expect_refusal(test, "pool /a limit=", 1, "whole number");
	expect_refusal(test, "pool /a shares=max", 1, "whole number");
	expect_refusal(test, "pool /a shares=18446744073709551617", 1,
		       "1 to 100000");
	expect_refusal(test, "lun latency=30", 1, "with its unit");
	expect_refusal(test, "lun latency=0ms", 1, "from 100us to 2s");
	expect_refusal(test, "lun latency=none", 1, "or auto");
	expect_refusal(test, "pool /a latency=auto", 1, "or none");
	expect_refusal(test, "lun percentile=99", 1, "has no key");
	expect_refusal(test, "pool /a latency=1s percentile=100", 1,
		       "from 50 to 99.99");
	expect_refusal(test, "pool /a latency=1s percentile=99.999", 1,
		       "two decimals");
	expect_refusal(test, "pool /a\ncgroup /b pool=/a percentile=90", 2,
		       "no latency");
	expect_refusal(test, "pool /a\r\n", 1, "0x0d");
	expect_refusal(test, "pool /a\npool /a remove", 2,
		       "leave the line out");
	expect_refusal(test, "pool /a/b", 1, "needs its parent, pool /a,");
	expect_refusal(test, "lun\ncgroup /a pool=/p", 2, "not defined");
}

static void pool_ids_are_unique_and_not_zero(struct kunit *test)
{
	expect_refusal(test, "pool /edknxurb\npool /vrsvxkqp", 2,
		       "same checksum");
	expect_refusal(test, "pool /p1644ByDV", 1, "checksum 0");
}

static void writes_change_only_what_they_name(struct kunit *test)
{
	struct srp_policy *policy = test_policy(
		test, "pool /p\ncgroup /a pool=/p\ncgroup /b limit=5");

	KUNIT_EXPECT_EQ(test, edit(test, &policy, "cgroup /b shares=2", 0), 0);
	KUNIT_EXPECT_EQ(test, edit(test, &policy, "pool /p remove", 0),
			-EINVAL);
	KUNIT_EXPECT_EQ(test, edit(test, &policy, "pool / remove", 0), -EINVAL);
	KUNIT_EXPECT_EQ(test,
			edit(test, &policy,
			     "cgroup /b limit=9\ncgroup /c remove", 0),
			-ENOENT);
	KUNIT_EXPECT_EQ(test,
			edit(test, &policy, "pool /q", SRP_PARSE_RULES_ONLY),
			-EBUSY);
	KUNIT_EXPECT_EQ(test, edit(test, &policy, "lun", SRP_PARSE_RULES_ONLY),
			-EBUSY);
	KUNIT_EXPECT_EQ(
		test,
		edit(test, &policy, "pool /p remove\ncgroup /a remove", 0), 0);
	KUNIT_EXPECT_STREQ(test, printed(test, policy),
			   DEFAULT_LUN "cgroup /b limit=5 shares=2\n");
	KUNIT_EXPECT_NOT_NULL(test, srp_table_find(&policy->rules, "/b"));
}

#define RESERVING_600                            \
	"pool /p/q\n"                            \
	"cgroup /a* pool=/p/q reservation=400\n" \
	"cgroup /b pool=/p reservation=200\n"

static void admission(struct kunit *test)
{
	test_policy(test, "pool /p reservation=600 limit=600\n" RESERVING_600);
	expect_refusal(test, "pool /p reservation=599\n" RESERVING_600, 1,
		       "/p reserves 599, but its children reserve 600");
	expect_refusal(test, "pool /p limit=599\n" RESERVING_600, 1,
		       "/p is limited to 599");
	expect_refusal(test, RESERVING_600 "pool /p\npool / reservation=599", 5,
		       "/ reserves 599");
	expect_refusal(test, "pool / reservation=9\npool /p reservation=10", 1,
		       "children reserve 10");
	expect_refusal(test, "cgroup /a reservation=2 limit=1", 1,
		       "its limit is 1");
}

static void expect_target(struct kunit *test, const struct srp_policy *policy,
			  const char *path, u32 target_us, u16 percentile)
{
	struct srp_load load = {};
	size_t len;

	srp_load_configure(&load, policy,
			   srp_policy_owner(policy, NULL, path, &len));
	KUNIT_EXPECT_EQ_MSG(test, load.target_us, target_us, "%s", path);
	KUNIT_EXPECT_EQ_MSG(test, load.percentile, percentile, "%s", path);
}

static void targets_come_from_the_nearest_line(struct kunit *test)
{
	struct srp_policy *policy =
		test_policy(test, "pool /p latency=2ms percentile=99.9\n"
				  "pool /p/q\n"
				  "profile free latency=none\n"
				  "profile fast latency=500us\n"
				  "cgroup /a pool=/p/q\n"
				  "cgroup /b pool=/p/q percentile=50\n"
				  "cgroup /c pool=/p/q latency=none\n"
				  "cgroup /d pool=/p/q profile=free\n"
				  "cgroup /e profile=fast percentile=99.05\n");

	expect_target(test, policy, "/a", 2000, 9990);
	expect_target(test, policy, "/b", 2000, 5000);
	expect_target(test, policy, "/c", 0, 9990);
	expect_target(test, policy, "/d", 0, 9990);
	expect_target(test, policy, "/e", 500, 9905);
	expect_target(test, policy, "/", 0, 9900);
	expect_target(test, test_policy(test, "pool / latency=1s"), "/",
		      1000000, 9900);
}

/* Rules are told apart by their shares. */
static void expect_owner(struct kunit *test, const struct srp_policy *policy,
			 const char *path, const char *workload, u64 shares)
{
	size_t len;
	const struct srp_entry *rule = srp_policy_owner(policy, NULL, path,
							&len);

	KUNIT_EXPECT_EQ_MSG(test, rule->value[SRP_KEY_SHARES], shares, "%s",
			    path);
	KUNIT_EXPECT_EQ_MSG(test, len, strlen(workload), "%s", path);
}

static void matching(struct kunit *test)
{
	struct srp_policy *policy =
		test_policy(test, "cgroup /m/*db?.scope shares=1\n"
				  "cgroup /m/*.scope shares=2\n"
				  "cgroup /m/db1.scope shares=3\n"
				  "cgroup /m shares=4\n"
				  "cgroup /q\\x2d* shares=5\n"
				  "cgroup /a?b shares=6\n");

	expect_owner(test, policy, "/m/db1.scope", "/m/db1.scope", 3);
	expect_owner(test, policy, "/m/db2.scope", "/m/db2.scope", 1);
	expect_owner(test, policy, "/m/w.scope/cpu/0", "/m/w.scope", 2);
	expect_owner(test, policy, "/m/x/w.scope", "/m", 4);
	expect_owner(test, policy, "/q\\x2d3", "/q\\x2d3", 5);
	expect_owner(test, policy, "/qx2d3", "/", 1000);
	expect_owner(test, policy, "/a/b", "/", 1000);
	expect_owner(test, policy, "/mm", "/", 1000);
	policy = test_policy(test, "cgroup /* shares=1\ncgroup / shares=2");
	expect_owner(test, policy, "/", "/", 2);
}

static void local_rules_come_first(struct kunit *test)
{
	struct srp_policy *lun =
		test_policy(test, "pool /p\n"
				  "cgroup /a pool=/p limit=7 shares=1\n"
				  "cgroup /b1 limit=7 shares=2\n");
	struct srp_policy *local =
		test_policy(test, "cgroup /a shares=3\ncgroup /b* shares=4");
	struct srp_policy *both = test_keep(test,
					    srp_policy_overlay(lun, local));
	struct srp_error *err = test_alloc(test, sizeof(*err));

	KUNIT_ASSERT_EQ(test, srp_policy_link(both, err), 0);
	expect_owner(test, both, "/b1", "/b1", 4);
	KUNIT_EXPECT_STREQ(test, printed(test, both),
			   DEFAULT_LUN "pool /p\n"
				       "cgroup /a pool=/p limit=7 shares=3\n"
				       "cgroup /b* shares=4\n"
				       "cgroup /b1 limit=7 shares=2\n");
}

static struct kunit_case cases[] = {
	KUNIT_CASE(defaults),
	KUNIT_CASE(prints_in_one_form),
	KUNIT_CASE(bad_lines_get_their_number_and_cause),
	KUNIT_CASE(pool_ids_are_unique_and_not_zero),
	KUNIT_CASE(writes_change_only_what_they_name),
	KUNIT_CASE(admission),
	KUNIT_CASE(targets_come_from_the_nearest_line),
	KUNIT_CASE(matching),
	KUNIT_CASE(local_rules_come_first),
	{},
};

static struct kunit_suite suite = {
	.name = "srp_policy",
	.test_cases = cases,
};

kunit_test_suite(suite);
