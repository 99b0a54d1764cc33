/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Outside the kernel the suites are a program, which has nothing to declare. */
#define MODULE_DESCRIPTION(text) static_assert(sizeof(text), "")
#define MODULE_LICENSE(text) static_assert(sizeof(text), "")
