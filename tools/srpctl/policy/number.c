// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>
#include <strings.h>

#include "policy/number.h"
#include "util/alloc.h"
#include "util/spelling.h"

#define DIGITS "0123456789"
#define MICRO_SIGN "\xc2\xb5"
#define PREFIXES "KMGT"
/* No key allows this much, and a double holds it exactly. */
#define TOO_MUCH 0x1p52

/* Returns what follows the number, or NULL if @text starts with none. */
static const char *split(const char *text, double *number)
{
	const char *unit = text + strspn(text, DIGITS);
	char *digits;

	if (unit == text)
		return NULL;
	if (*unit == '.' && isdigit((u8)unit[1]))
		unit += 1 + strspn(unit + 1, DIGITS);
	digits = must(strndup(text, unit - text));
	*number = strtod(digits, NULL);
	free(digits);
	return unit;
}

/* 1 for K, 2 for M and so on, whether B, iB or nothing follows; or else 0. */
static int power_of(const char *unit)
{
	const char *prefix = *unit ? strchr(PREFIXES, toupper((u8)*unit)) :
				     NULL;

	if (!prefix || (unit[1] && strcasecmp(unit + 1, "B") != 0 &&
			strcasecmp(unit + 1, "iB") != 0))
		return 0;
	return (int)(prefix - PREFIXES) + 1;
}

static bool is_time_unit(const char *word)
{
	for (const struct srp_suffix *suffix = srp_suffixes(SRP_UNIT_TIME);
	     suffix->name; suffix++) {
		if (!strcasecmp(word, suffix->name))
			return true;
	}
	return !strcasecmp(word, MICRO_SIGN "s");
}

/* Whether @word, after a blank, goes with the number that @key is given. */
bool is_unit(const char *key, const char *word)
{
	for (int i = 0; i < SRP_NR_KEYS; i++) {
		if (strcmp(key, srp_keys[i].name) != 0)
			continue;
		if (srp_keys[i].unit == SRP_UNIT_TIME)
			return is_time_unit(word);
		if (srp_keys[i].unit == SRP_UNIT_NAME)
			return false;
	}
	return !strcmp(word, "%") || power_of(word);
}

static char *recased(const char *value, int (*convert)(int))
{
	char *text = must(strdup(value)), *micro = strstr(text, MICRO_SIGN);

	if (micro) {
		*micro = 'u';
		memmove(micro + 1, micro + 2, strlen(micro + 2) + 1);
	}
	return recase(text, convert);
}

static char *whole(double number)
{
	return xasprintf("%.0f", fmin(number, TOO_MUCH));
}

static char *strict_bytes(const char *key, const char *value,
			  struct srp_error *err)
{
	double number;
	const char *unit = split(value, &number);
	int power = unit ? power_of(unit) : 0, digits;

	if (!power)
		return recased(value, toupper);
	digits = (int)min(unit - value, 40L);
	if (strlen(unit) == 2) {
		srp_fail(
			err, 0,
			"%s=%.40s is ambiguous: write %.*s%c if you mean powers of 1024, or %.0f if you mean powers of 1000",
			key, value, digits, value, PREFIXES[power - 1],
			fmin(number * pow(1000, power), TOO_MUCH));
		return NULL;
	}
	/* The core's messages quote what it was given. */
	if (!unit[1] && !strchr(value, '.') && PREFIXES[power])
		return recased(value, toupper);
	return whole(fmax(number * pow(1024, power), number > 0));
}

/* "10M" is more likely meant as bytes than as ten million requests. */
static char *strict_count(const char *key, const char *value,
			  struct srp_error *err)
{
	double number;
	const char *unit = split(value, &number);

	if (!unit || !power_of(unit))
		return recased(value, tolower);
	if (strcasecmp(unit, "k") != 0) {
		srp_fail(
			err, 0,
			"%s=%.40s: this is a count, and only k may follow it, for thousands; bytes a second go in total_bytes_sec",
			key, value);
		return NULL;
	}
	number = fmin(number * 1000, TOO_MUCH);
	if (fabs(number - round(number)) < 1e-6)
		return whole(number);
	srp_fail(err, 0, "%s=%.40s is not a whole number", key, value);
	return NULL;
}

/* Of a plain count too. */
static char *strict_curve(const char *key, const char *value,
			  struct srp_error *err)
{
	char *points = must(strdup(value)), *text = must(strdup(""));

	for (char *rest = points; text && rest;) {
		char *point = strsep(&rest, ","), *colon = strchr(point, ':');
		int ratio = colon ? (int)(colon + 1 - point) : 0;
		char *count = strict_count(key, point + ratio, err);
		char *longer = count ? xasprintf("%s%.*s%s%s", text, ratio,
						 point, count,
						 rest ? "," : "") :
				       NULL;

		free(count);
		free(text);
		text = longer;
	}
	free(points);
	return text;
}

/* Returns NULL on failure. What it does not know it leaves for the core to refuse. */
char *strict_value(const struct srp_key_info *key, const char *value,
		   struct srp_error *err)
{
	const char *after = value + strspn(value, DIGITS);

	if (key->unit == SRP_UNIT_PATH || key->unit == SRP_UNIT_NAME ||
	    strlen(value) > SRP_MAX_LINE)
		return must(strdup(value));
	if (after > value && *after == ',' && isdigit((u8)after[1])) {
		srp_fail(
			err, 0,
			"%s=%.40s is ambiguous: the comma may mark thousands or a fraction; write it without one",
			key->name, value);
		return NULL;
	}
	if (key->unit == SRP_UNIT_BYTES)
		return strict_bytes(key->name, value, err);
	if (key->unit == SRP_UNIT_COUNT || key->unit == SRP_UNIT_COUNT_OR_MAX)
		return strict_curve(key->name, value, err);
	return recased(value, tolower);
}

/* "12.5%", from 0 to 100. */
bool parse_percentage(const char *value, u32 *fraction)
{
	double number;
	const char *unit = split(value, &number);

	if (!unit || strcmp(unit, "%") != 0 || number > 100)
		return false;
	*fraction = (u32)lround(number * SRP_WHOLE / 100);
	return true;
}
