// SPDX-License-Identifier: GPL-2.0-or-later
/* A printed policy reads back the same, whole or a line at a time. */
#include "check.h"

#define POOLS 6

/* Children come first, as a file may have them. */
static const char *const pools[POOLS] = { "/a/b/c", "/a/b", "/\xc3\xa9#",
					  "/a/d",   "/a",   "/" };

static void add_curve(struct text *text)
{
	u64 hits = any_size(0, SRP_WHOLE), iops = 1;

	for (u32 i = 0; i < SRP_MAX_POINTS && hits <= SRP_WHOLE; i++) {
		iops = any_size(iops, SRP_MAX_IOPS);
		append(text, "%s%llu.%04llu:%llu", i ? "," : "",
		       hits / SRP_WHOLE, hits % SRP_WHOLE, iops);
		hits += any_size(1, SRP_WHOLE);
	}
}

static void add_keys(struct text *text, enum srp_kind kind)
{
	for (int key = SRP_NR_KEYS; key--;) {
		const struct srp_key_info *info = &srp_keys[key];
		u64 value = any_size(info->min, info->max);

		if (!(info->kinds & BIT(kind)) || one_in(2))
			continue;
		if (one_in(2))
			value = max(value - value % (one_in(2) ? 1000 : 1024),
				    info->min);
		append(text, "%s%s=", one_in(4) ? " \t " : " ", info->name);
		if (info->unit == SRP_UNIT_PATH)
			append(text, "%s", pools[between(0, POOLS - 1)]);
		else if (info->unit == SRP_UNIT_COUNT_OR_MAX && one_in(4))
			append(text, "max");
		else if (info->unit == SRP_UNIT_COUNT_OR_NONE && one_in(4))
			append(text, "none");
		else if (info->unit == SRP_UNIT_NAME)
			append(text, one_in(4) ? "none" : "Gold-1");
		else if (srp_takes_curve(key) && one_in(3))
			add_curve(text);
		else if (info->zero && one_in(4))
			append(text, "%s", info->zero);
		else if (info->unit == SRP_UNIT_HUNDREDTHS)
			append(text, "%llu.%02llu", value / 100, value % 100);
		else if (info->unit == SRP_UNIT_TIME)
			append(text, "%llu.%06llums", value / NSEC_PER_MSEC,
			       value % NSEC_PER_MSEC);
		else
			append(text, "%llu", value);
	}
	append(text, one_in(4) ? " # shares=0\n\n" : "\n");
}

static struct srp_policy *make_policy(void)
{
	struct text text = {};

	for (u32 nr = between(0, 10); nr--;) {
		append(&text, "cgroup /vm\\x2d%llu%s", between(0, 6),
		       one_in(2) ? "*/?=" : "/");
		add_keys(&text, SRP_CGROUP);
	}
	for (u32 nr = between(0, 3); nr--;) {
		enum srp_kind kind = between(SRP_VM, SRP_VOLUME);

		append(&text, "%s %sa/b*", srp_kind_names[kind],
		       kind == SRP_VM ? "pool:" : "");
		add_keys(&text, kind);
	}
	for (int i = 0; i < POOLS; i++) {
		append(&text, "pool %s", pools[i]);
		add_keys(&text, SRP_POOL);
	}
	append(&text, "profile Gold-1");
	add_keys(&text, SRP_PROFILE);
	append(&text, "lun");
	add_keys(&text, SRP_LUN);
	return policy_of(&text);
}

static void same_entry(const struct srp_entry *a, const struct srp_entry *b)
{
	check(b);
	check(!memcmp(a->value, b->value, sizeof(a->value)));
	check(!strcmp(a->name ?: "", b->name ?: ""));
	check(!strcmp(a->pool_name ?: "", b->pool_name ?: ""));
	check(!strcmp(a->profile_name ?: "", b->profile_name ?: ""));
	check(!memcmp(a->curves, b->curves, sizeof(a->curves)));
	check(a->kind == SRP_LUN || a->given == b->given);
}

/* The order of rules matters, and that of pools does not. */
static void same_policy(const struct srp_policy *a, const struct srp_policy *b)
{
	same_entry(&a->lun, &b->lun);
	check(a->pools.nr == b->pools.nr && a->rules.nr == b->rules.nr);
	for (u32 i = 0; i < a->pools.nr; i++)
		same_entry(&a->pools.entries[i],
			   srp_table_find(&b->pools, a->pools.entries[i].name));
	for (u32 i = 0; i < a->rules.nr; i++)
		same_entry(&a->rules.entries[i], &b->rules.entries[i]);
}

static struct srp_policy *line_by_line(const char *text)
{
	struct srp_policy *policy = NULL, *next;
	struct srp_error err;

	for (size_t len; *text; text += len) {
		len = strcspn(text, "\n") + 1;
		check(!srp_policy_parse(policy, text, len, 0, &next, &err));
		check_that(!srp_policy_link(next, &err), "%s", err.text);
		srp_policy_free(policy);
		policy = next;
	}
	return policy;
}

static void short_buffer_gets_the_start(const struct srp_policy *policy,
					const struct text *whole)
{
	size_t size = between(1, whole->len);
	char *buf = malloc(size);

	check(srp_policy_print(policy, buf, size) == whole->len);
	check(strlen(buf) == size - 1 && !memcmp(buf, whole->bytes, size - 1));
	free(buf);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	for (int round = 0; round < 1500; round++) {
		struct srp_policy *policy = make_policy(), *again;
		struct text text = { .len = srp_policy_print(policy, NULL, 0) };

		text.bytes = malloc(text.len + 1);
		srp_policy_print(policy, text.bytes, text.len + 1);
		short_buffer_gets_the_start(policy, &text);
		again = line_by_line(text.bytes);
		same_policy(policy, again);
		srp_policy_free(again);
		again = policy_of(&text);
		same_policy(policy, again);
		srp_policy_free(again);
		srp_policy_free(policy);
	}
	return 0;
}
