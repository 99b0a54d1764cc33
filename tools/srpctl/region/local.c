// SPDX-License-Identifier: GPL-2.0-or-later
#include "region/local.h"
#include "sys/elevator.h"
#include "util/alloc.h"
#include "util/message.h"

/* Another reader takes a new snapshot under us; readers are few and quick. */
#define READ_ATTEMPTS 10

static int decode_report(struct member *member, size_t len)
{
	const char *data = member->names;
	int ret = srp_slot_decode(data, len, NULL, &member->report);
	size_t slot_bytes;

	if (ret)
		return ret;
	slot_bytes = srp_part_size(data);
	if (slot_bytes >= len)
		return -EBADMSG;
	return srp_names_decode(data + slot_bytes, len - slot_bytes, NULL,
				&member->report);
}

int local_report(const struct queue *queue, struct member *member)
{
	for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
		char path[PATH_MAX];
		size_t len;
		int ret;

		free(member->names);
		member->names =
			sysfs_read_all(queue->disk,
				       elevator_file(queue, "srp/report", path),
				       &len);
		if (!member->names)
			return fail("cannot read /sys/block/%s/srp/report: %m",
				    queue->name);
		ret = decode_report(member, len);
		if (ret == -ENOMEM)
			out_of_memory();
		if (!ret)
			return 0;
	}
	return fail(
		"cannot decode /sys/block/%s/srp/report; are srpctl and the module of one version?",
		queue->name);
}

char *local_policy_text(const struct queue *queue)
{
	char path[PATH_MAX];
	size_t len;
	char *text = sysfs_read_all(queue->disk,
				    elevator_file(queue, "srp/policy", path),
				    &len);

	if (!text)
		say("cannot read /sys/block/%s/srp/policy: %m", queue->name);
	return text;
}

struct srp_policy *local_policy(const struct queue *queue)
{
	char *text = local_policy_text(queue);
	struct srp_policy *policy;
	struct srp_error err = {};
	int ret;

	if (!text)
		return NULL;
	ret = srp_policy_load(text, strlen(text), &policy, &err);
	free(text);
	if (ret == -ENOMEM)
		out_of_memory();
	if (!ret)
		return policy;
	say("/sys/block/%s/srp/policy:%u: %s", queue->name, err.line, err.text);
	return NULL;
}
