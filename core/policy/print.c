// SPDX-License-Identifier: GPL-2.0-or-later
/* A policy as text that parses to the same policy. */
#include "core/policy/policy.h"

struct output {
	char *buf;
	size_t size, len;
	bool stored;
};

/* The units that a kind of value may have, largest first. */
const struct srp_suffix *srp_suffixes(enum srp_unit unit)
{
	static const struct srp_suffix times[] = {
		{ "s", NSEC_PER_SEC },
		{ "ms", NSEC_PER_MSEC },
		{ "us", NSEC_PER_USEC },
		{ "ns", 1 },
		{ NULL, 0 },
	};
	static const struct srp_suffix sizes[] = {
		{ "G", 1 << 30 }, { "M", 1 << 20 }, { "K", 1 << 10 },
		{ "", 1 },	  { NULL, 0 },
	};
	static const struct srp_suffix counts[] = { { "", 1 }, { NULL, 0 } };
	static const struct srp_suffix decimal[] = { { "", 100 }, { NULL, 0 } };

	if (unit == SRP_UNIT_HUNDREDTHS)
		return decimal;
	if (unit == SRP_UNIT_TIME)
		return times;
	return unit == SRP_UNIT_BYTES ? sizes : counts;
}

static size_t print_hundredths(u64 hundredths, char *buf, size_t size)
{
	u64 whole = hundredths / 100, rest = hundredths % 100;

	if (rest % 10)
		return snprintf(buf, size, "%llu.%02llu", whole, rest);
	if (rest)
		return snprintf(buf, size, "%llu.%llu", whole, rest / 10);
	return snprintf(buf, size, "%llu", whole);
}

size_t srp_value_print(enum srp_key key, u64 value, char *buf, size_t size)
{
	const struct srp_suffix *unit = srp_suffixes(srp_keys[key].unit);

	if (value == SRP_UNLIMITED)
		return snprintf(buf, size, "max");
	if (key == SRP_KEY_PRIORITY && value == SRP_NO_PRIORITY)
		return snprintf(buf, size, SRP_NONE);
	if (!value && srp_keys[key].zero)
		return snprintf(buf, size, "%s", srp_keys[key].zero);
	if (srp_keys[key].unit == SRP_UNIT_HUNDREDTHS)
		return print_hundredths(value, buf, size);
	while (unit->factor > 1 && (!value || value % unit->factor))
		unit++;
	return snprintf(buf, size, "%llu%s", value / unit->factor, unit->name);
}

static void put(struct output *out, const char *text)
{
	size_t len = strlen(text);

	if (out->len < out->size) {
		size_t fits = min(len, out->size - out->len - 1);

		memcpy(out->buf + out->len, text, fits);
		out->buf[out->len + fits] = '\0';
	}
	out->len += len;
}

static void put_curve(struct output *out, const struct srp_curve *curve)
{
	for (u32 i = 0; i < curve->nr; i++) {
		char text[24];
		int len = snprintf(text, sizeof(text), "%s%u.%04u",
				   i ? "," : "", curve->hits[i] / SRP_WHOLE,
				   curve->hits[i] % SRP_WHOLE);

		while (text[len - 1] == '0')
			len--;
		len -= text[len - 1] == '.';
		snprintf(text + len, sizeof(text) - len, ":%u", curve->iops[i]);
		put(out, text);
	}
}

static void put_value(struct output *out, const struct srp_entry *entry,
		      enum srp_key key)
{
	char text[24];

	if (key == SRP_KEY_POOL) {
		put(out, entry->pool_name);
	} else if (key == SRP_KEY_PROFILE) {
		put(out, entry->profile_name);
	} else if (srp_takes_curve(key) && srp_curve_of(entry, key)->nr) {
		put_curve(out, srp_curve_of(entry, key));
	} else {
		srp_value_print(key, entry->value[key], text, sizeof(text));
		put(out, text);
	}
}

/* The lun line shows its timing even where that is the default. */
static void put_entry(struct output *out, const struct srp_entry *entry)
{
	u64 keys = entry->given;

	put(out, srp_kind_names[entry->kind]);
	if (entry->kind == SRP_LUN) {
		keys |= BIT_ULL(SRP_KEY_LATENCY) | BIT_ULL(SRP_KEY_PERIOD);
		if (out->stored &&
		    entry->value[SRP_KEY_LATENCY] == SRP_AUTO_LATENCY)
			keys &= ~BIT_ULL(SRP_KEY_LATENCY);
	} else {
		put(out, " ");
		put(out, srp_entry_word(entry));
	}
	for (int key = 0; keys >> key; key++) {
		if (!(keys & BIT_ULL(key)))
			continue;
		put(out, " ");
		put(out, srp_keys[key].name);
		put(out, "=");
		put_value(out, entry, key);
	}
}

/* One line, without its newline. */
size_t srp_entry_print(const struct srp_entry *entry, char *buf, size_t size)
{
	struct output out = { .buf = buf, .size = size };

	put_entry(&out, entry);
	return out.len;
}

static void put_line(struct output *out, const struct srp_entry *entry)
{
	put_entry(out, entry);
	put(out, "\n");
}

/* A line comes after what it refers to, so that each can be written back singly. */
static size_t put_policy(struct output *out, const struct srp_policy *policy)
{
	const struct srp_table *pools = &policy->pools;

	put_line(out, &policy->lun);
	for (u32 depth = 0, done = 0; done < pools->nr; depth++) {
		for (u32 i = 0; i < pools->nr; i++) {
			if (pools->entries[i].depth != depth)
				continue;
			if (i || pools->entries[i].given)
				put_line(out, &pools->entries[i]);
			done++;
		}
	}
	for (u32 i = 0; i < policy->profiles.nr; i++)
		put_line(out, &policy->profiles.entries[i]);
	for (u32 i = 0; i < policy->rules.nr; i++)
		put_line(out, &policy->rules.entries[i]);
	return out->len;
}

size_t srp_policy_print(const struct srp_policy *policy, char *buf, size_t size)
{
	struct output out = { .buf = buf, .size = size };

	return put_policy(&out, policy);
}

/* Leaves out latency=auto, so that a host that lacks it can read the rest. */
size_t srp_policy_print_stored(const struct srp_policy *policy, char *buf,
			       size_t size)
{
	struct output out = { .buf = buf, .size = size, .stored = true };

	return put_policy(&out, policy);
}
