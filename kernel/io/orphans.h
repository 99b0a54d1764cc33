/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_ORPHANS_H
#define SRP_ORPHANS_H

#include <linux/bio.h>
#include <linux/workqueue.h>

/* One LUN's held bios that will get no turn: an elevator has exited, or the disk died. */
struct srp_orphans {
	spinlock_t lock;
	struct bio_list bios;
	struct work_struct work;
};

int srp_orphanage_init(void);
void srp_orphanage_exit(void);

void srp_orphans_init(struct srp_orphans *orphans);
void srp_orphans_add(struct srp_orphans *orphans, struct bio_list *bios);
void srp_orphans_flush(struct srp_orphans *orphans);

#endif
