// SPDX-License-Identifier: GPL-2.0-or-later
#include "import/throttle.h"

/* Each cap has a sustained rate, and for its bursts a peak and a length. */
static const enum srp_key first_keys[] = { SRP_KEY_CAPS, SRP_KEY_PEAKS,
					   SRP_KEY_LENGTHS };

/* Returns -1 if a throttle has no such setting. */
int throttle_key(const char *name, bool sustained_only)
{
	size_t parts = sustained_only ? 1 : ARRAY_SIZE(first_keys);

	for (size_t part = 0; part < parts; part++)
		for (int cap = 0; cap < SRP_NR_CAPS; cap++)
			if (!strcmp(name,
				    srp_keys[first_keys[part] + cap].name))
				return (int)first_keys[part] + cap;
	if (!sustained_only && !strcmp(name, srp_keys[SRP_KEY_OP_BYTES].name))
		return SRP_KEY_OP_BYTES;
	return -1;
}

/* A 0 sets nothing. Too high stays too high, and sums cannot overflow. */
void throttle_set(struct throttle *throttle, enum srp_key key, u64 value)
{
	if (value)
		throttle->value[key] = min(value, srp_keys[key].max + 1);
}

/* Drops a burst that QEMU would refuse, and a length that says nothing. */
static void check_burst(struct throttle *throttle, enum srp_cap cap,
			struct origin origin)
{
	u64 rate = cap_rate(throttle, cap), *peak = &cap_peak(throttle, cap);
	u64 *length = &cap_length(throttle, cap);
	const char *name = cap_name(cap);

	if (*peak && (!rate || *peak < rate)) {
		leave_out(origin, "%s_max: it needs a %s that is no higher",
			  name, name);
		*peak = 0;
	} else if (!*peak && *length > 1) {
		leave_out(origin, "%s_max_length: there is no %s_max", name,
			  name);
	}
	if (!*peak || *length == 1)
		*length = 0;
}

/* For a throttle as it was read. */
int throttle_check(struct throttle *throttle, struct origin origin)
{
	for (enum srp_cap cap = 0; cap < SRP_NR_CAPS; cap++) {
		enum srp_cap total = cap_total(cap);

		if (cap != total && cap_rate(throttle, cap) &&
		    cap_rate(throttle, total))
			return fail_from(origin,
					 "%s cannot be combined with %s",
					 cap_name(total), cap_name(cap));
		check_burst(throttle, cap, origin);
	}
	return 0;
}

static bool caps_from(const struct throttle *throttle, enum srp_cap cap)
{
	while (cap < SRP_NR_CAPS && !cap_rate(throttle, cap))
		cap++;
	return cap < SRP_NR_CAPS;
}

bool throttle_caps_any(const struct throttle *throttle)
{
	return caps_from(throttle, 0);
}

bool throttle_caps_iops(const struct throttle *throttle)
{
	return caps_from(throttle, SRP_CAP_IOPS);
}

/* With the longer of two lengths, the sum has at least the credit of both. */
static bool add_cap(struct throttle *sum, enum srp_cap to,
		    const struct throttle *part, enum srp_cap from)
{
	if (cap_peak(sum, to) || cap_peak(part, from))
		cap_peak(sum,
			 to) = (cap_peak(sum, to) ?: cap_rate(sum, to)) +
			       (cap_peak(part, from) ?: cap_rate(part, from));
	cap_rate(sum, to) += cap_rate(part, from);
	cap_length(sum, to) = max(cap_length(sum, to), cap_length(part, from));
	return cap_rate(part, from);
}

/*
 * Adds to one cap the most that @part lets through there, or returns false if that
 * has no bound. A total also bounds each way, and a cap on each way the total.
 */
bool throttle_add(struct throttle *sum, enum srp_cap cap,
		  const struct throttle *part)
{
	if (cap_rate(part, cap))
		return add_cap(sum, cap, part, cap);
	if (cap != cap_total(cap))
		return add_cap(sum, cap, part, cap_total(cap));
	return add_cap(sum, cap, part, cap + 1) &&
	       add_cap(sum, cap, part, cap + 2);
}

/* Takes the lower of each read and write cap. @more has no others, nor bursts. */
void throttle_tighten(struct throttle *throttle, const struct throttle *more,
		      struct origin origin)
{
	for (int cap = 0; cap < SRP_NR_CAPS; cap++) {
		u64 *rate = &cap_rate(throttle, cap),
		    other = cap_rate(more, cap);
		u64 total = cap_rate(throttle, cap_total(cap));

		if (other && !total)
			*rate = min(*rate ?: other, other);
		else if (other && other < total)
			leave_out(
				origin,
				"%s of <blkiotune>: it cannot be combined with the disks' %s",
				cap_name(cap), cap_name(cap_total(cap)));
	}
}

static void print_key(FILE *out, const struct throttle *throttle,
		      enum srp_key key, struct origin origin)
{
	const struct srp_key_info *info = &srp_keys[key];

	if (throttle->value[key] > info->max)
		say_from(origin, "%s is lowered to %llu, the most it can be",
			 info->name, info->max);
	if (throttle->value[key])
		fprintf(out, " %s=%llu", info->name,
			min(throttle->value[key], info->max));
}

/* " KEY=VALUE" for each. */
void throttle_print(FILE *out, const struct throttle *throttle,
		    struct origin origin)
{
	for (int cap = 0; cap < SRP_NR_CAPS; cap++) {
		u64 highest = srp_keys[SRP_KEY_CAPS + cap].max;

		if (cap_rate(throttle, cap) > highest) {
			leave_out(origin, "%s: a cap is at most %llu",
				  cap_name(cap), highest);
			continue;
		}
		for (size_t part = 0; part < ARRAY_SIZE(first_keys); part++)
			print_key(out, throttle, first_keys[part] + cap,
				  origin);
	}
	if (throttle_caps_iops(throttle))
		print_key(out, throttle, SRP_KEY_OP_BYTES, origin);
}
