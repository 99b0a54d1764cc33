// SPDX-License-Identifier: GPL-2.0-or-later
/* The numbers of the policy language, with their units, and its curves. */
#include "core/policy/policy.h"

/* Stops short of overflow, at a value that no key allows. */
static const char *parse_digits(const char *text, u64 *value)
{
	for (*value = 0; *text >= '0' && *text <= '9'; text++)
		*value = min(*value * 10 + (*text - '0'), 1ULL << 56);
	return text;
}

/* "1.5ms" and "64K". Returns false for a unit that the key does not have. */
static bool scale_value(const struct srp_key_info *key, const char *suffix,
			u64 *value)
{
	const struct srp_suffix *unit = srp_suffixes(key->unit);
	int decimals = key->unit == SRP_UNIT_TIME	? 6 :
		       key->unit == SRP_UNIT_HUNDREDTHS ? 2 :
							  0;
	u64 fraction = 0, places = 1;

	if (*suffix == '.' && decimals) {
		const char *digits = suffix + 1;

		suffix = parse_digits(digits, &fraction);
		if (suffix == digits || suffix - digits > decimals)
			return false;
		for (; digits < suffix; digits++)
			places *= 10;
	}
	for (; unit->name; unit++) {
		if (strcmp(suffix, unit->name) != 0)
			continue;
		*value = min(*value, key->max / unit->factor + 1);
		*value = *value * unit->factor +
			 fraction * unit->factor / places;
		return true;
	}
	return false;
}

int srp_value_parse(enum srp_key key, const char *text, u64 *value,
		    struct srp_error *err)
{
	static const char *const forms[] = {
		[SRP_UNIT_COUNT] = "a whole number",
		[SRP_UNIT_COUNT_OR_MAX] = "a whole number, or max",
		[SRP_UNIT_TIME] = "a time with its unit: us, ms or s",
		[SRP_UNIT_BYTES] = "a whole number, which K, M or G may follow",
		[SRP_UNIT_COUNT_OR_NONE] = "a whole number, or none",
		[SRP_UNIT_HUNDREDTHS] = "a number with at most two decimals",
	};
	const struct srp_key_info *info = &srp_keys[key];
	const char *suffix = parse_digits(text, value);
	char low[24], high[24];

	if (info->unit == SRP_UNIT_COUNT_OR_MAX && !strcmp(text, "max")) {
		*value = SRP_UNLIMITED;
		return 0;
	}
	if (info->unit == SRP_UNIT_COUNT_OR_NONE && !strcmp(text, SRP_NONE)) {
		*value = info->default_value;
		return 0;
	}
	if (info->zero && !strcmp(text, info->zero)) {
		*value = 0;
		return 0;
	}
	if (suffix == text || !scale_value(info, suffix, value))
		return srp_fail(err, 0, "%s=%.40s: the value must be %s%s%s",
				info->name, text, forms[info->unit],
				info->zero ? "; or " : "", info->zero ?: "");
	if (key == SRP_KEY_LIMIT && !*value)
		return srp_fail(
			err, 0,
			"limit=0 would stop all IO; for no limit, write limit=max");
	if (*value >= info->min && *value <= info->max)
		return 0;
	srp_value_print(key, info->min, low, sizeof(low));
	srp_value_print(key, info->max, high, sizeof(high));
	return srp_fail(err, 0, "%s=%.40s: the value must be from %s to %s",
			info->name, text, low, high);
}

/* "0.25", "1" or ".5". */
static bool parse_ratio(const char *text, u16 *hits)
{
	u64 whole, fraction = 0, places = SRP_WHOLE;
	const char *end = parse_digits(text, &whole);

	if (*end == '.') {
		text = end + 1;
		end = parse_digits(text, &fraction);
		for (const char *digit = text; digit < end; digit++)
			places /= 10;
	}
	if (end == text || *end || whole > 1 || !places ||
	    whole * SRP_WHOLE + fraction * places > SRP_WHOLE)
		return false;
	*hits = whole * SRP_WHOLE + fraction * places;
	return true;
}

static int parse_point(struct srp_curve *curve, enum srp_key key, char *text,
		       struct srp_error *err)
{
	const char *name = srp_keys[key].name, *ratio = strsep(&text, ":");
	u32 at = curve->nr;
	u64 iops;

	if (at == SRP_MAX_POINTS)
		return srp_fail(err, 0, "a %s has at most %d points", name,
				SRP_MAX_POINTS);
	if (!text || !parse_ratio(ratio, &curve->hits[at]))
		return srp_fail(
			err, 0,
			"%s: \"%.40s\" does not start a point such as 0.5:200, a hit ratio from 0 to 1 with at most four decimals and its IOPS",
			name, ratio);
	if (srp_value_parse(key, text, &iops, err))
		return -EINVAL;
	if (iops == SRP_UNLIMITED)
		return srp_fail(err, 0, "%s: a point needs a number, not max",
				name);
	if (at && curve->hits[at] <= curve->hits[at - 1])
		return srp_fail(
			err, 0,
			"%s: the points must be in order of rising hit ratio",
			name);
	if (at && key == SRP_KEY_RESERVATION && iops < curve->iops[at - 1])
		return srp_fail(
			err, 0,
			"a reservation cannot fall as the hit ratio rises, as this does from %u to %llu",
			curve->iops[at - 1], iops);
	curve->iops[curve->nr++] = iops;
	return 0;
}

/* For any key that takes a number. Uses up @text. An error changes nothing. */
int srp_setting_parse(struct srp_entry *entry, enum srp_key key, char *text,
		      struct srp_error *err)
{
	struct srp_curve curve = { 0 };
	u64 most = 0;

	if (!srp_takes_curve(key) || !strchr(text, ':')) {
		if (srp_value_parse(key, text, &most, err))
			return -EINVAL;
		text = NULL;
	}
	while (text) {
		if (parse_point(&curve, key, strsep(&text, ","), err))
			return -EINVAL;
		most = max_t(u64, most, curve.iops[curve.nr - 1]);
	}
	entry->value[key] = most;
	if (srp_takes_curve(key))
		*srp_curve_of(entry, key) = curve;
	return 0;
}
