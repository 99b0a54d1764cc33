/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Builds JSON documents in the units that srpctl promises. */
#ifndef SRPCTL_JSON_OUT_H
#define SRPCTL_JSON_OUT_H

#include <json.h>

#include "core/base/limits.h"

/* The --json option, for a command's table of flags. */
#define JSON_FLAG(variable)                                        \
	{                                                          \
		.name = "json", .help = "Print JSON, for scripts", \
		.set = &(variable),                                \
	}

struct json_object *document_new(void);
void document_finish(struct json_object *document);

struct json_object *put_object(struct json_object *object, const char *key);
struct json_object *put_array(struct json_object *object, const char *key);
struct json_object *append_object(struct json_object *array);
void append_text(struct json_object *array, const char *bytes);

void put_null(struct json_object *object, const char *key);
void put_text(struct json_object *object, const char *key, const char *bytes);
void put_bool(struct json_object *object, const char *key, bool value);
void put_number(struct json_object *object, const char *key, u64 number);
void put_unless(struct json_object *object, const char *key, u64 number,
		u64 none);
void put_whole(struct json_object *object, const char *key, u64 thousandths);
void put_rounded(struct json_object *object, const char *key, double value);
void put_fraction(struct json_object *object, const char *key, u16 fraction);
void put_percent(struct json_object *object, const char *key, u16 fraction);
void put_depth(struct json_object *object, const char *key, u64 depth);

#endif
