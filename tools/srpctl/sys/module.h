/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The kernel module: loading it, and why that may not work. */
#ifndef SRPCTL_MODULE_H
#define SRPCTL_MODULE_H

#include "core/base/limits.h"

#define MODULE_NAME "srp-iosched"
#define MODULE_REBUILD                                                    \
	"'dkms build --force' and 'dkms install --force' of " MODULE_NAME \
	"/" SRP_VERSION ", or 'make install'"

enum module_state {
	MODULE_LOADED,
	MODULE_INSTALLED,
	MODULE_MISSING,
	MODULE_FOREIGN, /* built for another kernel */
	MODULE_UNSIGNED, /* and the kernel takes only signed ones */
	MODULE_SIGNED /* likewise, so it depends on whose key that was */
};

enum module_state module_state(void);
int module_load(void);
int module_check_installed(void);
int module_unload(void);

#endif
