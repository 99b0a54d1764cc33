/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * libvirt caps each disk, or group of disks, and also the whole domain on each
 * of the host's devices. A rule caps the domain on one LUN. So the disks' caps
 * add up, and the device's apply as well. The result is never tighter than
 * libvirt's, and wherever it is looser a message says so.
 */
#ifndef SRPCTL_VM_TUNING_H
#define SRPCTL_VM_TUNING_H

#include "import/xml.h"

enum vm_unit {
	BYTES,
	IOPS,
	NR_UNITS
};

enum vm_way {
	TOTAL,
	READS,
	WRITES,
	NR_WAYS
};

/* What the rule is to say. 0 is not set. */
struct vm_tuning {
	u64 caps[NR_UNITS][NR_WAYS];
	u64 shares;
};

/* As libvirt names its elements, and the policy its keys. */
extern const char *const vm_cap_names[NR_UNITS][NR_WAYS];

#define leave_out(element, fmt, ...) \
	say_of(element, "not carried over: " fmt, __VA_ARGS__)

/* vm_tuning.c */
bool is_vm_cap(const xmlNode *element);
int vm_caps_read(xmlNode *parent, u64 caps[NR_UNITS][NR_WAYS]);
void leave_out_others(xmlNode *parent, const char *owner,
		      bool (*known)(const xmlNode *element));
char *vm_tuning_keys(const struct vm_tuning *tuning, const xmlNode *domain);

/* vm_iotune.c, and after it vm_blkiotune.c */
int read_iotune(struct vm_tuning *tuning, xmlNode *domain, const char *targets);
int read_blkiotune(struct vm_tuning *tuning, xmlNode *domain, const char *path);

#endif
