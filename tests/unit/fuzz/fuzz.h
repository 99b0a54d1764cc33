/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_FUZZ_H
#define SRP_FUZZ_H

#include "compat/core.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

/* libFuzzer keeps the input that led to an abort. */
static inline void must_hold(bool holds, const char *what, int line)
{
	if (holds)
		return;
	fprintf(stderr, "line %d: %s does not hold\n", line, what);
	abort();
}

#define must(condition) must_hold(condition, #condition, __LINE__)

#endif
