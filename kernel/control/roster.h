/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_ROSTER_H
#define SRP_ROSTER_H

#include "kernel/control/domain.h"

/* A queue's place in the roster. */
struct srp_seat {
	struct srp_domain *domain; /* of which it holds a reference */
	/* After it is given up: NULL, or the one to free. */
	struct srp_lun *lun;
};

int srp_roster_attach(struct srp_seat *seat, struct gendisk *disk,
		      struct srp_port *port);
void srp_roster_detach(struct srp_seat *seat, struct gendisk *disk,
		       struct srp_port *port);
void srp_roster_depart(struct srp_seat *seat);
void srp_seat_release(struct srp_seat *seat);
void srp_roster_relabel(void);

/* For sysfs. @any is the disk whose file it is. */
int srp_roster_add(struct srp_domain *domain, struct gendisk *any,
		   const char *name, struct srp_error *err);
int srp_roster_remove(struct srp_domain *domain, const char *name,
		      struct srp_error *err);
char *srp_roster_print(struct srp_domain *domain, struct gendisk *any,
		       size_t *size);

#endif
