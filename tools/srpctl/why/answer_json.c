// SPDX-License-Identifier: GPL-2.0-or-later
/* Scripts rely on every field here: add, but never rename or remove. */
#include <math.h>

#include "why/answer.h"

static void put_hold(struct json_object *object,
		     const struct standing *standing)
{
	static const char *const names[NR_HOLDS] = {
		[HOLD_NONE] = "nothing",
		[HOLD_LIMIT] = "limit",
		[HOLD_SPENT] = "credit_spent",
		[HOLD_PEAK] = "peak",
		[HOLD_LOCAL] = "local_rule",
		[HOLD_PRIORITY] = "priority",
		[HOLD_SHARES] = "shares",
		[HOLD_RESERVATIONS] = "reservations",
	};

	put_text(object, "held_by", names[standing->hold]);
	put_text(object, "line", standing->line);
	put_text(object, "key", standing->key);
	put_text(object, "value", standing->value);
}

static void put_rivals(struct json_object *list, const struct answer *answer)
{
	for (int i = 0; i < MOST_RIVALS && answer->rivals[i]; i++) {
		const struct activity *rival = answer->rivals[i];
		struct json_object *object = append_object(list);
		struct naming naming;

		naming_init(&naming, rival->cgroup, rival->label);
		put_text(object, "host", rival->host);
		put_naming(object, &naming);
		put_rounded(object, "charged_iops", rival->charged_iops);
		naming_release(&naming);
	}
}

static void put_series(struct json_object *list, const struct answer *answer)
{
	const struct witness *witness = answer->witness;

	for (u32 i = 0; i < witness->nr_samples; i++) {
		struct json_object *object = append_object(list);
		bool held;

		put_number(object, "time_ms", witness->samples[i].time_ms);
		put_rounded(object, "charged_iops",
			    answer_iops_in(answer, &witness->samples[i],
					   &held));
		put_bool(object, "held", held);
	}
}

void put_answer(struct json_object *object, const struct answer *answer)
{
	const struct activity *activity = answer->activity;
	const struct standing *standing = &activity->standing;
	const struct verdict *verdict = standing->verdict;
	bool known = standing->hold != HOLD_UNKNOWN;
	struct json_object *paragraphs;
	char *text = answer_text(answer);

	put_text(object, "region", answer->witness->region);
	put_number(object, "time_ms", answer->witness->moment->time_ms);
	put_text(object, "host", activity->host);
	put_naming(object, &answer->naming);
	put_text(object, "pool", standing->pool);
	put_rounded(object, "charged_iops", activity->charged_iops);
	put_rounded(object, "raw_iops", activity->iops);
	put_rounded(object, "bytes_sec", activity->bytes_sec);
	put_rounded(object, "queued_us", 1000 * activity->queue_ms);
	put_rounded(object, "device_us", 1000 * activity->device_ms);
	put_rounded(object, "demand_iops", known ? standing->demand : NAN);
	put_rounded(object, "entitlement_iops",
		    known ? standing->entitled : NAN);
	put_text(object, "verdict", verdict ? verdict->name : NULL);
	put_text(object, "reason", verdict ? verdict->reason : NULL);
	put_hold(object, standing);
	put_rivals(put_array(object, "rivals"), answer);
	put_text(object, "cure", answer->cure);
	paragraphs = put_array(object, "text");
	for (char *rest = text; rest;)
		append_text(paragraphs, strsep(&rest, "\n"));
	put_series(put_array(object, "samples"), answer);
	free(text);
}
