// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The kernel whose private types the module was built from.
 *
 * The loader does not ensure that it is the running one. With modversions it ignores
 * the release, and the symbols' checksums miss both the types that no export mentions
 * and the changes that a distribution hides to keep its ABI. A module cannot ask for
 * the running kernel's types, so only the very same build will do.
 */
#include <linux/module.h>
#include <linux/utsname.h>

#include "compat/block.h"
#include "kernel/origin.h"

/* What uname -rv prints there. srpctl reads it too. */
#define BUILT_FOR SRP_KERNEL_RELEASE " " SRP_KERNEL_VERSION

MODULE_INFO(built_for, BUILT_FOR);

bool srp_built_for_this_kernel(void)
{
	const struct new_utsname *kernel = init_utsname();
	char running[sizeof(kernel->release) + sizeof(kernel->version)];

	snprintf(running, sizeof(running), "%s %s", kernel->release,
		 kernel->version);
	if (!strcmp(running, BUILT_FOR))
		return true;
	pr_err("srp: built for kernel %s, but this is %s, whose block layer may differ: build the module again for this kernel\n",
	       BUILT_FOR, running);
	return false;
}
