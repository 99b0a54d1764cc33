// SPDX-License-Identifier: GPL-2.0-or-later
#include <strings.h>

#include "core/policy/policy.h"
#include "util/quantity.h"

#define DIGITS "0123456789"
/* Sums of a few such quantities still fit in 63 bits. */
#define MAX_QUANTITY 0x1p60

static const char size_prefixes[] = "KMGT";

/* Returns the unit that follows, or NULL if @text starts with no number. */
static const char *split(const char *text, double *number)
{
	const char *unit = text + strspn(text, DIGITS);

	if (unit == text)
		return NULL;
	if (*unit == '.')
		unit += 1 + strspn(unit + 1, DIGITS);
	*number = strtod(text, NULL);
	return unit + strspn(unit, " ");
}

static bool store(double number, u64 *value)
{
	if (number > MAX_QUANTITY)
		return false;
	*value = (u64)number;
	return true;
}

bool parse_time(const char *text, u64 *ms)
{
	static const struct srp_suffix units[] = {
		{ "ms", 1 },
		{ "s", MSEC_PER_SEC },
		{ "m", 60 * MSEC_PER_SEC },
		{ "min", 60 * MSEC_PER_SEC },
		{ "h", MSEC_PER_HOUR },
		{ "d", MSEC_PER_DAY },
	};
	double number;
	const char *unit = split(text, &number);

	for (size_t i = 0; unit && i < ARRAY_SIZE(units); i++) {
		if (!strcasecmp(unit, units[i].name))
			return store(number * (double)units[i].factor, ms);
	}
	return unit && !*unit && !number && store(0, ms);
}

/* The prefixes are powers of 1024, with or without "B" or "iB". */
bool parse_size(const char *text, u64 *bytes)
{
	double number;
	const char *unit = split(text, &number), *prefix;

	if (!unit)
		return false;
	prefix = *unit ? strchr(size_prefixes, toupper((u8)*unit)) : NULL;
	if (prefix) {
		number *= (double)(1024ULL << 10 * (prefix - size_prefixes));
		unit += strcasecmp(unit + 1, "iB") ? 1 : 2;
	}
	return (!*unit || !strcasecmp(unit, "B")) && store(number, bytes);
}

struct size_text size_text(u64 bytes)
{
	const char *prefix = size_prefixes;
	double number = (double)bytes / 1024;
	struct size_text size;

	for (; number >= 1024 && prefix[1]; prefix++)
		number /= 1024;
	snprintf(size.text, sizeof(size.text), "%.1f%c", number, *prefix);
	return size;
}
