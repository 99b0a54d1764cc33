// SPDX-License-Identifier: GPL-2.0-or-later
#include "kernel/draft.h"

int srp_draft_extend(struct srp_draft *draft, const char *text, size_t len,
		     size_t most, struct srp_error *err)
{
	if (!len)
		return 0;
	if (draft->len + len > most)
		return srp_fail(err, 0, "the text is longer than %zu bytes",
				most);
	if (draft->len + len > draft->room) {
		size_t room = roundup_pow_of_two(draft->len + len);
		char *larger = kvmalloc(room, GFP_KERNEL);

		if (!larger)
			return srp_no_memory(err);
		if (draft->len)
			memcpy(larger, draft->text, draft->len);
		kvfree(draft->text);
		draft->text = larger;
		draft->room = room;
	}
	memcpy(draft->text + draft->len, text, len);
	draft->len += len;
	return 0;
}

void srp_draft_drop(struct srp_draft *draft)
{
	kvfree(draft->text);
	*draft = (struct srp_draft){};
}
