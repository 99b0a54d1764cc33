// SPDX-License-Identifier: GPL-2.0-or-later
/* The weight in <blkiotune>, and the caps of one of its devices. */
#include "import/vm_tuning.h"

/* The io controller's default weight is 100. */
#define SHARES_PER_WEIGHT (SRP_DEFAULT_SHARES / 100)

static void tighten(struct vm_tuning *tuning, xmlNode *device,
		    enum vm_unit unit, const u64 more[NR_WAYS])
{
	u64 *cap = tuning->caps[unit];

	for (int way = READS; way <= WRITES; way++) {
		if (more[way] && !cap[TOTAL])
			cap[way] = min(cap[way] ?: more[way], more[way]);
		else if (more[way] && more[way] < cap[TOTAL])
			leave_out(
				device,
				"%s of <blkiotune>: it cannot be combined with the disks' %s",
				vm_cap_names[unit][way],
				vm_cap_names[unit][TOTAL]);
	}
}

static int read_weight(struct vm_tuning *tuning, xmlNode *parent)
{
	xmlNode *element = xml_child(parent, "weight");
	u64 weight;

	if (xml_number(element, &weight))
		return -1;
	if (weight > SRP_MAX_SHARES / SHARES_PER_WEIGHT)
		return fail_of(element, "<weight> must be at most %d, not %llu",
			       SRP_MAX_SHARES / SHARES_PER_WEIGHT, weight);
	if (weight)
		tuning->shares = weight * SHARES_PER_WEIGHT;
	return 0;
}

static bool is_of_device(const xmlNode *element)
{
	return xml_is(element, "path") || xml_is(element, "weight") ||
	       (is_vm_cap(element) && !strstr(xml_name(element), "total"));
}

static bool is_of_blkiotune(const xmlNode *element)
{
	return xml_is(element, "weight") || xml_is(element, "device");
}

static int read_device(struct vm_tuning *tuning, xmlNode *device)
{
	u64 caps[NR_UNITS][NR_WAYS] = {};

	if (read_weight(tuning, device) || vm_caps_read(device, caps))
		return -1;
	leave_out_others(device, "<blkiotune>", is_of_device);
	for (int unit = 0; unit < NR_UNITS; unit++)
		tighten(tuning, device, unit, caps[unit]);
	return 0;
}

/* @path picks a <device>. If it is NULL, only a lone one counts. */
int read_blkiotune(struct vm_tuning *tuning, xmlNode *domain, const char *path)
{
	xmlNode *blkiotune = xml_child(domain, "blkiotune");
	xmlNode *device, *chosen = NULL;
	u32 count = 0;

	leave_out_others(blkiotune, "<blkiotune>", is_of_blkiotune);
	for_each_element(device, blkiotune)
		count += xml_is(device, "device");
	for_each_element(device, blkiotune) {
		char *own;

		if (!xml_is(device, "device"))
			continue;
		own = xml_text(xml_child(device, "path"));
		if (path ? own && !strcmp(own, path) : count == 1)
			chosen = device;
		else if (!path)
			leave_out(
				device,
				"the settings for %s: a policy is for one LUN; choose it with --device",
				own ?: "a device");
		free(own);
	}
	if (path && !chosen)
		return fail_of(domain, "<blkiotune> has no device '%s'", path);
	if (read_weight(tuning, blkiotune))
		return -1;
	return chosen ? read_device(tuning, chosen) : 0;
}
