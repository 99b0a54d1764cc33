/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Outside the kernel the suites are a program, which has nothing to declare. */
#define MODULE_DESCRIPTION(text) extern int not_a_module
#define MODULE_LICENSE(text) extern int not_a_module
