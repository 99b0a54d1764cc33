// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The policy language. An input has up to three parts, with a form feed between
 * them: the LUN's policy, lines written to sysfs, and a cgroup's path.
 */
#include <fnmatch.h>

#include "core/alloc/tiers.h"
#include "fuzz.h"

struct text {
	const char *start;
	size_t len;
};

static struct text next_part(struct text *rest)
{
	const char *end = memchr(rest->start, '\f', rest->len);
	struct text part = *rest;

	if (end)
		part.len = end - part.start;
	rest->start += part.len + !!end;
	rest->len -= part.len + !!end;
	return part;
}

static void check_error(const struct srp_error *err)
{
	must(err->text[0]);
	must(strlen(err->text) < sizeof(err->text) - 1);
	for (const char *c = err->text; *c; c++)
		must((u8)*c >= ' ');
}

static struct srp_policy *parse(const struct srp_policy *base, struct text text,
				unsigned int flags)
{
	struct srp_policy *policy = NULL;
	struct srp_error err = {};
	int ret = srp_policy_parse(base, text.start, text.len, flags, &policy,
				   &err);

	must(!ret == !!policy);
	if (ret) {
		check_error(&err);
		must(err.line <= text.len);
	}
	return policy;
}

static int admit(struct srp_policy *policy)
{
	struct srp_error err = {};
	int ret = srp_policy_link(policy, &err);

	if (!ret)
		ret = srp_policy_admit(policy, &err);
	if (ret)
		check_error(&err);
	return ret;
}

static char *print(const struct srp_policy *policy)
{
	size_t len = srp_policy_print(policy, NULL, 0);
	char *text = malloc(len + 1);

	must(srp_policy_print(policy, text, len / 2) == len);
	must(srp_policy_print(policy, text, len + 1) == len);
	must(strlen(text) == len);
	return text;
}

static void check_same(const struct srp_table *a, const struct srp_table *b)
{
	must(a->nr == b->nr);
	for (u32 i = 0; i < a->nr; i++) {
		const struct srp_entry *entry = &a->entries[i];
		const struct srp_entry *twin = srp_table_find(b, entry->name);

		must(twin);
		must(!memcmp(entry->value, twin->value, sizeof(twin->value)));
	}
}

static void check_round_trip(struct srp_policy *policy)
{
	char *text = print(policy), *text_again;
	struct srp_policy *again;

	again = parse(NULL, (struct text){ text, strlen(text) }, 0);
	must(again);
	text_again = print(again);
	must(!strcmp(text, text_again));
	must(admit(policy) == admit(again));
	check_same(&policy->pools, &again->pools);
	check_same(&policy->profiles, &again->profiles);
	check_same(&policy->rules, &again->rules);
	srp_policy_free(again);
	free(text_again);
	free(text);
}

/* Outside a pattern's * and ?, fnmatch() gives a meaning only to [. */
static void check_match(const struct srp_policy *policy, const char *path)
{
	size_t len;
	const struct srp_entry *owner = srp_policy_owner(policy, NULL, path,
							 &len);

	must(len >= 1 && len <= strlen(path));
	must(len == 1 || owner->kind == SRP_VM ||
	     srp_pattern_match(owner->name, path, len));
	for (u32 i = 0; i < policy->rules.nr; i++) {
		const char *pattern = policy->rules.entries[i].name;
		bool match = srp_pattern_match(pattern, path, strlen(path));

		must(!match || len == strlen(path) || owner->kind == SRP_VM ||
		     *path != '/');
		if (!strchr(pattern, '['))
			must(match == !fnmatch(pattern, path,
					       FNM_PATHNAME | FNM_NOESCAPE));
	}
}

/* A host goes on with rules that no longer fit, so even those are allocated. */
static void check_allocation(const struct srp_policy *policy)
{
	struct srp_report report = {};
	const struct srp_report *host = &report;
	struct srp_tree tree = {};
	u64 sum = 0;

	must(!srp_report_reserve(&report, policy->rules.nr));
	for (u32 i = 0; i < policy->rules.nr; i++) {
		struct srp_load *load = &report.loads[report.nr_loads++];
		struct srp_caps caps = {};
		struct srp_bursts bursts;

		load->sectors = 1ULL << i * 7 % 60;
		load->hits = i * 3000 % SRP_WHOLE;
		srp_load_configure(load, policy, &policy->rules.entries[i]);
		load->demand = SRP_MAX_RATE;
		srp_load_bursts(load, &bursts);
		must(srp_idle_rates(policy, load).limit <= load->limit ||
		     bursts.meters & BIT(SRP_METER_LIMIT));
		srp_caps_set_bursts(&caps, &bursts, 1);
		must(!srp_caps_due(&caps, i % 2));
		srp_caps_charge(&caps, (struct srp_raw_io){ U32_MAX, i % 2, 1 },
				1);
		must(srp_caps_credit(&caps, 1) <= SRP_WHOLE);
	}
	must(!srp_tree_build(&tree, policy, &host, 1));
	if (srp_tree_tiered(&tree))
		srp_tiers_allocate(&tree, srp_rate(3000));
	else
		srp_tree_allocate(&tree, srp_rate(3000));
	for (u32 i = tree.nr_pools; i < tree.nr_nodes; i++)
		sum += tree.nodes[i].dynamic[SRP_ENTITLED];
	must(sum <= srp_rate(3000));
	srp_tree_release(&tree);
	srp_report_release(&report);
}

/* Takes @policy over. */
static void exercise(struct srp_policy *policy, const char *path)
{
	if (!policy)
		return;
	check_round_trip(policy);
	check_match(policy, path);
	check_allocation(policy);
	srp_policy_free(policy);
}

/* As the kernel spells one: no empty name, so no slash at the end. */
static char *cgroup_path(struct text text)
{
	char *path = calloc(1, text.len + 2);
	size_t len = 1;

	path[0] = '/';
	for (size_t i = 0; i < text.len && text.start[i]; i++)
		if (text.start[i] != '/' || path[len - 1] != '/')
			path[len++] = text.start[i];
	if (len > 1 && path[len - 1] == '/')
		path[len - 1] = '\0';
	return path;
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct text rest = { (const char *)data, size };
	struct text file = next_part(&rest), lines = next_part(&rest);
	struct srp_policy *lun = parse(NULL, file, 0), *local;
	char *path = cgroup_path(rest);

	local = parse(NULL, lines, SRP_PARSE_REMOVE | SRP_PARSE_RULES_ONLY);
	if (lun && local)
		exercise(srp_policy_overlay(lun, local), path);
	exercise(parse(lun, lines, SRP_PARSE_REMOVE), path);
	exercise(lun, path);
	srp_policy_free(local);
	free(path);
	return 0;
}
