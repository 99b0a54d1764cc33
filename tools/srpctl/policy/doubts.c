// SPDX-License-Identifier: GPL-2.0-or-later
/* Rules that are valid, but cannot mean what they say. */
#include "core/policy/index.h"
#include "policy/doubts.h"
#include "policy/eclipse.h"

#define MOUNT_POINT "/sys/fs/cgroup"
#define MACHINES "/machine.slice/"
#define WILDCARDS "*?"

static bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

static const char *has_mount_point(const char *pattern)
{
	if (!starts_with(pattern, MOUNT_POINT "/") &&
	    strcmp(pattern, MOUNT_POINT) != 0)
		return NULL;
	return "a cgroup's path is written without " MOUNT_POINT;
}

static const char *has_class(const char *pattern)
{
	const char *open = strchr(pattern, '[');

	if (!open || !strchr(open, ']'))
		return NULL;
	return "[ and ] stand for themselves; ? matches any one character";
}

/* The unit that the pattern names among systemd's machines, or NULL. */
static const char *machine_unit(const char *pattern, size_t *len)
{
	const char *unit = pattern + strlen(MACHINES);

	if (!starts_with(pattern, MACHINES))
		return NULL;
	for (;; unit += *len + 1) {
		const char *slice = strstr(unit, ".slice");

		*len = strcspn(unit, "/");
		if (!slice || slice + strlen(".slice") != unit + *len)
			break;
		if (!unit[*len])
			return NULL;
	}
	return *unit == '*' || starts_with(unit, "machine") ? unit : NULL;
}

/* The one plain hyphen of "machine-qemu\x2d1\x2dNAME.scope" is the first. */
static const char *has_plain_hyphen(const char *pattern)
{
	size_t len;
	const char *unit = machine_unit(pattern, &len);

	for (size_t at = 0; unit && at < len; at++) {
		const char *rest = unit + at + 1;

		if (unit[at] == '-' && !starts_with(rest, "qemu") &&
		    !starts_with(rest, "lxc") &&
		    !(at >= strlen("machine") &&
		      starts_with(unit + at - strlen("machine"), "machine")))
			return "systemd writes each - of a machine's name as \\x2d";
	}
	return NULL;
}

/* Text that begins with x2d or 2d is taken to be meant for the escape. */
static const char *matches_in_escape(const char *pattern)
{
	size_t len;
	const char *unit = machine_unit(pattern, &len);

	for (size_t at = 0; unit && at < len; at++) {
		const char *text = unit + at + 1;
		size_t plain = strcspn(text, WILDCARDS "/");

		if (unit[at] == '*' &&
		    (*text == 'd' || (plain && text[plain] == '*' &&
				      memmem("x2", 2, text, plain))))
			return "the text after * can match inside a \\x2d, as *db* does in \\x2dbackup; put \\x2d before it";
	}
	return NULL;
}

static const char *misses_logical_volumes(const char *pattern)
{
	if (strcmp(pattern, "volume *") != 0)
		return NULL;
	return "this matches only whole LUNs; */* matches all logical volumes";
}

/*
 * Whether @wide matches all that the subject does. It is tried on the subject's own
 * text, which is right unless one of its ? could take a *.
 */
static bool covers(const struct srp_entry *wide,
		   const struct srp_search *search)
{
	const struct srp_entry *narrow = search->subject;

	if (!strcmp(wide->name, ALL_VMS))
		return true;
	if (wide->kind == SRP_VM &&
	    !strchr(wide->name, ':') != !strchr(narrow->name, ':'))
		return false;
	return wide->depth == narrow->depth &&
	       !(strchr(wide->name, '?') && strchr(narrow->name, '*')) &&
	       srp_pattern_match(srp_entry_word(wide), search->text,
				 search->len);
}

/* An exact path wins wherever it stands. */
static const struct srp_entry *beaten_by(const struct srp_policy *policy,
					 const struct srp_entry *rule)
{
	struct srp_search search = { .group = srp_pattern_group(rule),
				     .before = rule - policy->rules.entries,
				     .text = srp_entry_word(rule),
				     .len = strlen(srp_entry_word(rule)),
				     .matches = covers,
				     .subject = rule };

	return rule->wild ? srp_index_search(policy, &search) : NULL;
}

/* One kind's rules come before another's only by their order. */
static void find_eclipsed(struct remarks *remarks,
			  const struct srp_policy *policy)
{
	struct eclipses eclipses = {};

	for (u32 i = 0; i < policy->rules.nr; i++) {
		const struct srp_entry *rule = &policy->rules.entries[i];
		const char *whose;
		const struct srp_entry *earlier = eclipsed_by(&eclipses, policy,
							      rule, &whose);

		if (earlier)
			remark_doubt(
				remarks, rule->line,
				"%s does not apply to %s, since %s comes first; move it above that",
				rule->name, whose, earlier->name);
	}
}

/* The key "burst" is older than limit_max, and has the more obvious name. */
static void find_bursts(struct remarks *remarks, const struct srp_table *table)
{
	for (u32 i = 0; i < table->nr; i++) {
		const struct srp_entry *entry = &table->entries[i];
		u64 burst = entry->value[SRP_KEY_BURST];

		if (entry->given & BIT_ULL(SRP_KEY_BURST) &&
		    burst > entry->value[SRP_KEY_LIMIT] &&
		    !srp_entry_bursting(entry))
			remark_doubt(
				remarks, entry->line,
				"%s: burst= never lifts a limit; you probably mean limit_max=%llu",
				entry->name, burst);
	}
}

void policy_find_doubts(const struct srp_policy *policy,
			struct remarks *remarks)
{
	/* Each returns why a pattern is doubtful, or NULL. */
	static const char *(*const doubts[])(const char *pattern) = {
		has_mount_point, has_class, has_plain_hyphen, matches_in_escape,
		misses_logical_volumes
	};
	const struct srp_table *rules = &policy->rules;

	for (u32 i = 0; i < rules->nr; i++) {
		const struct srp_entry *rule = &rules->entries[i], *earlier;

		for (size_t d = 0; d < ARRAY_SIZE(doubts); d++) {
			const char *why = doubts[d](rule->name);

			if (why)
				remark_doubt(remarks, rule->line, "%s: %s",
					     rule->name, why);
		}
		earlier = beaten_by(policy, rule);
		if (earlier)
			remark_doubt(
				remarks, rule->line,
				"%s never applies, since %s comes first; move it above that",
				rule->name, earlier->name);
	}
	find_eclipsed(remarks, policy);
	find_bursts(remarks, &policy->profiles);
	find_bursts(remarks, rules);
}

/* An earlier rule that takes what @rule is for, or NULL. */
const struct srp_entry *policy_rival(const struct srp_policy *policy,
				     const struct srp_entry *rule)
{
	const struct srp_entry *rival = NULL;
	struct eclipses eclipses = {};
	const char *whose;

	for (const struct srp_entry *each = policy->rules.entries; each <= rule;
	     each++)
		rival = eclipsed_by(&eclipses, policy, each, &whose);
	return rival ?: beaten_by(policy, rule);
}
