// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/figure.h"
#include "balance/sheet.h"
#include "util/alloc.h"
#include "util/spelling.h"
#include "util/unicode.h"

/* A sentence, to be freed. */
char *advice_summary(const struct advice *advice)
{
	static const char *const idle[] = {
		[BALANCE_EVEN] = "the LUNs are as even as moves can make them",
		[BALANCE_UNEVEN] = "those that would help are not allowed",
		[BALANCE_UNKNOWN] =
			"there is too little data, and the warnings say how to get it",
	};
	bool bound = false;

	for (u32 i = 0; i < advice->nr_moves; i++)
		bound |= advice->moves[i].workload->planned->model.basis ==
			 BASIS_BOUND;
	if (!advice->nr_moves)
		return xasprintf("No moves: %s.", idle[advice->balance]);
	return xasprintf(
		"With %u move%s, the mean latency of all IO goes from %s to %s%s ms.",
		advice->nr_moves, plural(advice->nr_moves),
		figure(advice->before_ms).text, bound ? "at most " : "",
		figure(advice->after_ms).text);
}

static void print_and_free(const char *prefix, char *text)
{
	print_plain(prefix, text);
	free(text);
}

void advice_print_text(const struct advice *advice, const struct survey *survey)
{
	table_finish(sheet_of_luns(advice, survey));
	putchar('\n');
	for (u32 i = 0; i < advice->nr_moves; i++) {
		const struct move *move = &advice->moves[i];
		const struct workload *workload = move->workload;

		print_and_free("", xasprintf("%u. Move %s on %s from %s to %s",
					     i + 1, workload_name(workload),
					     workload->host,
					     lun_name(workload->lun),
					     lun_name(workload->planned)));
		print_plain("   Reason:  ", move->reason);
		print_and_free("   Latency: ", sheet_prediction(move));
	}
	print_and_free(advice->nr_moves ? "\n" : "", advice_summary(advice));
}
