// SPDX-License-Identifier: GPL-2.0-or-later
#include "import/vm_tuning.h"
#include "util/alloc.h"

const char *const vm_cap_names[NR_UNITS][NR_WAYS] = {
	{ "total_bytes_sec", "read_bytes_sec", "write_bytes_sec" },
	{ "total_iops_sec", "read_iops_sec", "write_iops_sec" },
};

static const u64 highest_cap[NR_UNITS] = { SRP_MAX_BYTES_SEC, SRP_MAX_IOPS };

bool is_vm_cap(const xmlNode *element)
{
	for (int unit = 0; unit < NR_UNITS; unit++) {
		for (int way = 0; way < NR_WAYS; way++) {
			if (xml_is(element, vm_cap_names[unit][way]))
				return true;
		}
	}
	return false;
}

static const char *why_not(const xmlNode *element)
{
	if (strstr(xml_name(element), "_max"))
		return "a cap allows no bursts";
	if (xml_is(element, "size_iops_sec"))
		return "a cap counts a request of any size as one";
	if (xml_is(element, "group_name"))
		return "its disks share their caps with all of the domain's";
	return "srp has nothing like it";
}

/* Names the settings in @parent that are not @known. */
void leave_out_others(xmlNode *parent, const char *owner,
		      bool (*known)(const xmlNode *element))
{
	xmlNode *child;

	for_each_element(child, parent) {
		char *text = xml_text(child);

		if (!known(child) && strcmp(text, "0") != 0)
			leave_out(child, "<%s> of %s: %s", xml_name(child),
				  owner, why_not(child));
		free(text);
	}
}

/* Sets only the caps that @parent has. */
int vm_caps_read(xmlNode *parent, u64 caps[NR_UNITS][NR_WAYS])
{
	for (int unit = 0; unit < NR_UNITS; unit++) {
		const char *const *names = vm_cap_names[unit];
		u64 *cap = caps[unit];

		for (int way = 0; way < NR_WAYS; way++) {
			u64 value;

			if (xml_number(xml_child(parent, names[way]), &value))
				return -1;
			/* Too high stays too high, and sums cannot overflow. */
			if (value)
				cap[way] = min(value, highest_cap[unit] + 1);
		}
		if (cap[TOTAL] && (cap[READS] || cap[WRITES]))
			return fail_of(parent, "%s cannot be combined with %s",
				       names[TOTAL],
				       names[cap[READS] ? READS : WRITES]);
	}
	return 0;
}

/* Returns " KEY=VALUE" for each, to be freed. */
char *vm_tuning_keys(const struct vm_tuning *tuning, const xmlNode *domain)
{
	size_t len;
	char *keys;
	FILE *out = must(open_memstream(&keys, &len));

	if (tuning->shares)
		fprintf(out, " shares=%llu", tuning->shares);
	for (int unit = 0; unit < NR_UNITS; unit++) {
		for (int way = 0; way < NR_WAYS; way++) {
			const char *name = vm_cap_names[unit][way];
			u64 cap = tuning->caps[unit][way];

			if (cap > highest_cap[unit])
				leave_out(domain, "%s: a cap is at most %llu",
					  name, highest_cap[unit]);
			else if (cap)
				fprintf(out, " %s=%llu", name, cap);
		}
	}
	if (fclose(out))
		out_of_memory();
	return keys;
}
