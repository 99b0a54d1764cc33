// SPDX-License-Identifier: GPL-2.0-or-later
/* This host's LUNs, as a table and in JSON. */
#include "show/status.h"
#include "sys/wwid.h"

static const struct column lun_columns[] = {
	{ "LUN ON THIS HOST", 0 },  { "WWID", 0 },
	{ "RAW", SCOLS_FL_RIGHT },  { "DEVICE_MS", SCOLS_FL_RIGHT },
	{ "HELD", SCOLS_FL_RIGHT }, { "STATE", 0 },
};

static bool has_region(const struct domain *domain,
		       const struct domain_lun *lun)
{
	return domain->has_region && lun->queue.disk == domain->home.disk;
}

static const char *note_on(const struct domain *domain,
			   const struct domain_lun *lun)
{
	if (!lun_is_absent(lun) && lun_is_unscheduled(lun))
		return ", a path lacks srp";
	return has_region(domain, lun) ? " (region)" : "";
}

struct libscols_table *status_luns(const struct domain *domain)
{
	struct libscols_table *table = table_new(lun_columns,
						 ARRAY_SIZE(lun_columns));

	for_each_domain_lun(lun, domain) {
		struct row row = table_row(table);
		char line[SYSFS_LINE];

		if (sysfs_read(lun->queue.disk, "dm/name", line))
			cell(&row, "%s", lun->queue.name);
		else
			cell(&row, "%s (%s)", line, lun->queue.name);
		cell(&row, "%s", *wwid_of(&lun->queue, line) ? line : "-");
		cell(&row, "%llu", lun->iops);
		cell_ms(&row, lun->device_us * NSEC_PER_USEC);
		cell(&row, "%llu", lun->held);
		cell(&row, "%s%s", lun->state, note_on(domain, lun));
	}
	return table;
}

void status_put_luns(struct json_object *list, const struct domain *domain)
{
	for_each_domain_lun(lun, domain) {
		struct json_object *object = append_object(list);
		char wwid[SYSFS_LINE];

		put_text(object, "device", lun->queue.path);
		put_text(object, "wwid",
			 *wwid_of(&lun->queue, wwid) ? wwid : NULL);
		put_bool(object, "has_region", has_region(domain, lun));
		put_text(object, "state", lun->state);
		put_bool(object, "scheduled", !lun_is_unscheduled(lun));
		put_number(object, "queues", lun->queues);
		put_number(object, "raw_iops", lun->iops);
		put_number(object, "device_us", lun->device_us);
		put_number(object, "held", lun->held);
		put_number(object, "in_flight", lun->in_flight);
	}
}
