// SPDX-License-Identifier: GPL-2.0-or-later
/* The index against trying every rule in order, and how many patterns it tries. */
#include "check.h"

#include "core/policy/labels.h"

#define SCOPE "/machine.slice/machine-qemu\\x2d"
#define TEN "abcdefghij"
#define ROOM 1024

/* The linker sends the core's calls of srp_pattern_match() through try_pattern(). */
bool try_pattern(const char *pattern, const char *path,
		 size_t len) __asm__("__wrap_srp_pattern_match");
bool real_match(const char *pattern, const char *path,
		size_t len) __asm__("__real_srp_pattern_match");

static u32 tries;

bool try_pattern(const char *pattern, const char *path, size_t len)
{
	tries++;
	return real_match(pattern, path, len);
}

static void add_word(struct text *text, const char *letters, u32 longest)
{
	for (u32 len = between(1, longest); len--;)
		append(text, "%c", letters[between(0, strlen(letters) - 1)]);
}

static void add_path(struct text *text, const char *letters, u32 longest)
{
	for (u32 depth = between(1, 3); depth--;) {
		append(text, "/");
		add_word(text, letters, longest);
	}
}

/* Some are so long that a scope cuts them, in a place that depends on its ID. */
static void add_vm_name(struct text *text, const char *letters, u32 longest)
{
	if (one_in(3))
		append(text, "%.*s", (int)between(46, 49), TEN TEN TEN TEN TEN);
	add_word(text, letters, longest);
}

static void add_name(struct text *text, enum srp_kind kind, const char *letters,
		     u32 longest)
{
	if (kind == SRP_CGROUP) {
		add_path(text, letters, longest);
	} else if (kind == SRP_VM && !one_in(4)) {
		add_vm_name(text, letters, longest);
	} else {
		if (kind == SRP_VM)
			append(text, one_in(2) ? "tag:" : "pool:");
		if (kind == SRP_POD || one_in(2)) {
			add_word(text, letters, longest);
			append(text, "/");
		}
		add_word(text, letters, longest);
	}
}

static enum srp_kind any_label_kind(void)
{
	return between(SRP_VM, SRP_VOLUME);
}

static struct srp_policy *make_rules(u32 most)
{
	static const char *const alphabets[] = { "ab", "aab*", "ab*?",
						 "aabb-._\xe9*" };
	struct text text = {};

	for (u32 nr = any_size(0, most); nr--;) {
		enum srp_kind kind = one_in(4) ? SRP_CGROUP : any_label_kind();

		append(&text, "%s ", srp_kind_names[kind]);
		add_name(&text, kind,
			 alphabets[between(0, ARRAY_SIZE(alphabets) - 1)], 4);
		append(&text, "\n");
	}
	return policy_of(&text);
}

/* The host's own rules before the LUN's, and among each, exact names before patterns. */
static u32 standing(const struct srp_entry *rule)
{
	return 2 * !rule->local + rule->wild;
}

/* A cgroup comes as a label whose text is its path. */
static const struct srp_entry *try_every_rule(const struct srp_policy *policy,
					      const struct srp_label *label)
{
	const struct srp_entry *best = NULL;

	for (u32 i = 0; i < policy->rules.nr; i++) {
		const struct srp_entry *rule = &policy->rules.entries[i];

		if (rule->kind != label->kind ||
		    (best && standing(best) <= standing(rule)))
			continue;
		if (rule->kind == SRP_CGROUP ?
			    real_match(rule->name, label->text,
				       strlen(label->text)) :
			    srp_label_matches(rule, label))
			best = rule;
	}
	return best;
}

static bool agrees(const struct srp_policy *policy,
		   const struct srp_label *label)
{
	const struct srp_entry *due = try_every_rule(policy, label);
	const struct srp_entry *found =
		label->kind == SRP_CGROUP ?
			srp_policy_match(policy, label->text,
					 strlen(label->text)) :
			srp_policy_match_label(policy, label);

	check_that(found == due, "%s falls under %s, not %s", label->text,
		   found ? found->name : "none", due ? due->name : "none");
	return found;
}

static bool agrees_on_names(const struct srp_policy *policy, enum srp_kind kind)
{
	struct text text = {};
	bool found;

	if (kind != SRP_CGROUP)
		append(&text, "%s ", srp_kind_names[kind]);
	add_name(&text, kind, "aaabbb-\xe9", 4);
	while (kind != SRP_CGROUP && text.len < ROOM && one_in(2)) {
		append(&text, " ");
		add_name(&text, kind, "ab", 4);
	}
	found = agrees(policy,
		       &(struct srp_label){ .kind = kind, .text = text.bytes });
	free(text.bytes);
	return found;
}

static bool agrees_on_a_scope(const struct srp_policy *policy)
{
	struct text name = {}, path = {};
	struct srp_machine machine;
	int digits = between(1, 10);

	add_vm_name(&name, "aabb.", 4);
	append(&path, SCOPE "%0*d" SRP_HYPHEN "%.*s.scope", digits, 1,
	       SRP_MAX_MACHINE - (int)strlen("qemu--") - digits, name.bytes);
	check(srp_machine_label(&machine, path.bytes, path.len));
	free(name.bytes);
	free(path.bytes);
	return agrees(policy, &machine.label);
}

static void agrees_with_trying_every_rule(void)
{
	u32 found[SRP_NR_KINDS] = {}, scopes = 0;
	const u32 rounds = 1000, names = 20;

	for (u32 round = 0; round < rounds; round++) {
		struct srp_policy *lun = make_rules(400);
		struct srp_policy *local = make_rules(one_in(2) ? 0 : 40);
		struct srp_policy *both = srp_policy_overlay(lun, local);
		struct srp_error err;

		check(!srp_policy_link(both, &err));
		for (u32 i = 0; i < names; i++) {
			for (int kind = 0; kind < SRP_NR_KINDS; kind++)
				if (BIT(kind) & SRP_RULE_KINDS)
					found[kind] += agrees_on_names(both,
								       kind);
			scopes += agrees_on_a_scope(both);
		}
		srp_policy_free(both);
		srp_policy_free(local);
		srp_policy_free(lun);
	}
	/* Neither answer is rare. */
	for (int kind = 0; kind < SRP_NR_KINDS; kind++)
		if (BIT(kind) & SRP_RULE_KINDS)
			check_between(1.0 * found[kind] / rounds / names, 0.05,
				      0.95);
	check_between(1.0 * scopes / rounds / names, 0.05, 0.95);
}

/* A cgroup's path or a label. */
static const struct srp_entry *rule_for(const struct srp_policy *policy,
					enum srp_kind kind, const char *name)
{
	struct srp_label label = { .kind = kind, .text = name };
	size_t len;

	tries = 0;
	if (*name == '/')
		return srp_policy_owner(policy, NULL, name, &len);
	return srp_policy_match_label(policy, &label);
}

/*
 * The largest policy, whose rules differ by a number. One of n digits holds at most
 * n (n + 1) / 2 others, and a libvirt VM is searched for twice.
 */
static void tries_few(const char *line, const char *name)
{
	struct srp_policy *policy;
	struct text text = {};

	for (int i = 0; i < SRP_MAX_RULES; i++) {
		append(&text, line, i);
		append(&text, "\n");
	}
	policy = policy_of(&text);
	for (int i = 0; i < SRP_MAX_RULES + 1000; i += 97) {
		const struct srp_entry *rules = policy->rules.entries, *rule;

		text.len = 0;
		append(&text, name, i);
		rule = rule_for(policy, rules->kind, text.bytes);
		check_that(i < SRP_MAX_RULES ? rule == &rules[i] :
					       !rule || !rule->name,
			   "%s has the wrong rule", text.bytes);
		check_that(tries <= 2 * 15, "%u patterns were tried on %s",
			   tries, text.bytes);
	}
	free(text.bytes);
	srp_policy_free(policy);
}

/* A tenant who names its own cgroups cannot have a pattern tried again and again. */
static void a_repeated_piece_counts_once(void)
{
	struct srp_policy *policy;
	struct text text = {};

	append(&text, "cgroup /?*aa*?/?\ncgroup /??*b*/?\n");
	policy = policy_of(&text);
	check(!rule_for(policy, SRP_CGROUP, "/aaaaaabaaaaaab/aab")->name);
	check_that(tries == 2, "%u tries", tries);
	srp_policy_free(policy);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	agrees_with_trying_every_rule();
	tries_few("cgroup /tenants/t%d", "/tenants/t%d/job");
	tries_few("cgroup /tenants/*/t%d", "/tenants/gold/t%d");
	tries_few("cgroup /machine.slice/*web%d.*", SCOPE "7\\x2dweb%d.scope");
	tries_few("cgroup " SCOPE "*\\x2dweb%d.scope",
		  SCOPE "7\\x2dweb%d.scope");
	tries_few("vm %d", "vm web %d tag:gold");
	tries_few("vm web-%d", SCOPE "7\\x2dweb\\x2d%d.scope");
	tries_few("vm *-%d-?", SCOPE "7\\x2dweb\\x2d%d\\x2da.scope");
	tries_few("vm tag:t%d", "vm web 101 tag:gold tag:t%d");
	tries_few("pod team%d/*", "pod team%d/web-0");
	tries_few("volume san/vm-%d-disk-0", "volume san/vm-%d-disk-0");
	tries_few("volume */vm-%d-disk-*", "volume san/vm-%d-disk-0");
	a_repeated_piece_counts_once();
	return 0;
}
