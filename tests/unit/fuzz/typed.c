// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A policy as people type it, and after a zero byte the lines that are set in it.
 * A byte below 0x80 stands for itself, and any other for a phrase.
 */
#include "policy/amend.h"
#include "policy/file.h"
#include "region/log.h"
#include "util/alloc.h"
#include "util/message.h"

#include "fuzz.h"

static const char *const phrases[] = {
	"\nlun",
	"\npool /",
	"\npool /a",
	"\nPool /a/b/",
	"\nprofile p",
	"\nvm *",
	"\nvm db*",
	"\nvm db",
	"\ncgroup /qemu.slice/*",
	"\nvolume a/*",
	"\n# note",
	" # note",
	" remove",
	" pool=/a",
	" profile=p",
	" reservation=4k",
	" reservation = 25 %",
	" Limit=2.5 K",
	" limit=0:1k,1:2k",
	" fast_iops=9k slow_iops=9k",
	" total_bytes_sec=1.5G",
	" read_bytes_sec=100MB",
	" latency=2 \xc2\xb5s",
	"{\"generation\":2,\"text\":",
	"{\"start\":0,\"end\":0,\"middle\":\"a\\n\"}",
};

static char *expand(const u8 *data, size_t size)
{
	struct text_stream stream;
	FILE *out = text_open(&stream);

	for (size_t i = 0; i < size; i++) {
		if (data[i] < 0x80)
			fputc(data[i], out);
		else
			fputs(phrases[data[i] % ARRAY_SIZE(phrases)], out);
	}
	fputc('\0', out);
	return text_close(&stream);
}

static void read_policy(const char *text)
{
	struct remarks remarks = {};
	struct srp_policy *policy = policy_read(text, &remarks);

	must(!policy != !remarks.nr_errors);
	srp_policy_free(policy);
	remarks_release(&remarks);
}

static void log_both(char *older, char *newer)
{
	struct revision revisions[] = {
		{ .generation = 2, .text = newer, .written = older },
		{ .generation = 1, .text = older, .written = newer },
	};
	struct log log = { revisions + 1, 1 };
	u32 nr;
	char *text = log_encode(revisions, &log, SRP_MAX_POLICY_BYTES, &nr);

	log_decode(&log, text);
	must(log.nr == nr);
	for (u32 i = 0; i < nr; i++) {
		must(!strcmp(log.revisions[i].text, revisions[i].text));
		must(!strcmp(log.revisions[i].written, revisions[i].written));
	}
	log_release(&log);
	free(text);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	char *written = expand(data, size), *said = NULL, *amended;
	struct log log;

	say_into(&said);
	read_policy(written);
	amended = policy_amend(written, written + strlen(written) + 1);
	if (amended) {
		read_policy(amended);
		log_both(written, amended);
	}
	log_decode(&log, written);
	log_release(&log);
	say_into(NULL);
	free(said);
	free(amended);
	free(written);
	return 0;
}
