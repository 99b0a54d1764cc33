// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "util/alloc.h"
#include "util/json_out.h"
#include "util/unicode.h"
#include "util/units.h"

struct json_object *document_new(void)
{
	return must(json_object_new_object());
}

/* Prints the document and frees it. */
void document_finish(struct json_object *document)
{
	const char *text = json_object_to_json_string_ext(
		document, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
				  JSON_C_TO_STRING_NOSLASHESCAPE);

	if (!text)
		out_of_memory();
	puts(text);
	json_object_put(document);
}

static struct json_object *put(struct json_object *object, const char *key,
			       struct json_object *value)
{
	if (json_object_object_add(object, key, value))
		out_of_memory();
	return value;
}

static struct json_object *append(struct json_object *array,
				  struct json_object *value)
{
	if (json_object_array_add(array, value))
		out_of_memory();
	return value;
}

static struct json_object *new_text(const char *bytes)
{
	char *text = plain_text(bytes);
	struct json_object *value = must(json_object_new_string(text));

	free(text);
	return value;
}

struct json_object *put_object(struct json_object *object, const char *key)
{
	return put(object, key, must(json_object_new_object()));
}

struct json_object *put_array(struct json_object *object, const char *key)
{
	return put(object, key, must(json_object_new_array()));
}

struct json_object *append_object(struct json_object *array)
{
	return append(array, must(json_object_new_object()));
}

void append_text(struct json_object *array, const char *bytes)
{
	append(array, new_text(bytes));
}

void put_null(struct json_object *object, const char *key)
{
	put(object, key, NULL);
}

/* NULL gives null. */
void put_text(struct json_object *object, const char *key, const char *bytes)
{
	put(object, key, bytes ? new_text(bytes) : NULL);
}

void put_bool(struct json_object *object, const char *key, bool value)
{
	put(object, key, must(json_object_new_boolean(value)));
}

void put_number(struct json_object *object, const char *key, u64 number)
{
	put(object, key, must(json_object_new_uint64(number)));
}

/* @none gives null. */
void put_unless(struct json_object *object, const char *key, u64 number,
		u64 none)
{
	if (number == none)
		put_null(object, key);
	else
		put_number(object, key, number);
}

/* SRP_UNLIMITED gives null. */
void put_whole(struct json_object *object, const char *key, u64 thousandths)
{
	if (thousandths == SRP_UNLIMITED)
		put_null(object, key);
	else
		put_number(object, key, to_whole(thousandths));
}

/* What is infinite, or cannot be told, gives null. */
void put_rounded(struct json_object *object, const char *key, double value)
{
	put_whole(object, key,
		  isfinite(value) ? (u64)(value * SRP_MILLI) : SRP_UNLIMITED);
}

static void put_decimal(struct json_object *object, const char *key,
			double number, int digits)
{
	char *text = xasprintf("%.*f", digits, number);

	put(object, key, must(json_object_new_double_s(number, text)));
	free(text);
}

/* SRP_UNKNOWN gives null. */
void put_fraction(struct json_object *object, const char *key, u16 fraction)
{
	if (fraction == SRP_UNKNOWN)
		put_null(object, key);
	else
		put_decimal(object, key, (double)fraction / SRP_WHOLE, 4);
}

/* Likewise. */
void put_percent(struct json_object *object, const char *key, u16 fraction)
{
	if (fraction == SRP_UNKNOWN)
		put_null(object, key);
	else
		put_decimal(object, key, to_percent(fraction), 2);
}

void put_depth(struct json_object *object, const char *key, u64 depth)
{
	put_decimal(object, key, to_requests(depth), 3);
}
