// SPDX-License-Identifier: GPL-2.0-or-later
#include "doctor/findings.h"
#include "util/alloc.h"
#include "util/json_out.h"
#include "util/spelling.h"
#include "util/unicode.h"

static const char *const level_names[] = {
	[LEVEL_OK] = "ok",
	[LEVEL_WARNING] = "warning",
	[LEVEL_PROBLEM] = "problem",
};

void found(struct findings *findings, enum level level, const char *check,
	   const char *fmt, ...)
{
	va_list args;

	findings->list = xgrow(findings->list, findings->nr,
			       sizeof(*findings->list));
	va_start(args, fmt);
	findings->list[findings->nr++] = (struct finding){
		.level = level,
		.check = check,
		.device = findings->device,
		.text = xvasprintf(fmt, args),
	};
	va_end(args);
}

/* For the latest finding. */
void cure(struct findings *findings, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	findings->list[findings->nr - 1].cure = xvasprintf(fmt, args);
	va_end(args);
}

u32 findings_count(const struct findings *findings, enum level level)
{
	u32 count = 0;

	for (u32 i = 0; i < findings->nr; i++)
		count += findings->list[i].level == level;
	return count;
}

void findings_print_text(const struct findings *findings)
{
	u32 problems = findings_count(findings, LEVEL_PROBLEM);
	u32 warnings = findings_count(findings, LEVEL_WARNING);
	const char *device = NULL;

	for (u32 i = 0; i < findings->nr; i++) {
		const struct finding *finding = &findings->list[i];

		if (finding->device != device)
			print_plain("\n", finding->device);
		device = finding->device;
		printf("%-9s", level_names[finding->level]);
		print_plain("", finding->text);
		if (finding->cure)
			print_plain("         Cure: ", finding->cure);
	}
	printf("\nThe policy is %senforced: %u problem%s, %u warning%s.\n",
	       problems ? "not fully " : "", problems, plural(problems),
	       warnings, plural(warnings));
}

void findings_print_json(const struct findings *findings)
{
	struct json_object *document = document_new(), *list;

	put_bool(document, "enforced",
		 !findings_count(findings, LEVEL_PROBLEM));
	list = put_array(document, "findings");
	for (u32 i = 0; i < findings->nr; i++) {
		const struct finding *finding = &findings->list[i];
		struct json_object *object = append_object(list);

		put_text(object, "check", finding->check);
		put_text(object, "level", level_names[finding->level]);
		put_text(object, "device", finding->device);
		put_text(object, "message", finding->text);
		put_text(object, "cure", finding->cure);
	}
	document_finish(document);
}

void findings_release(struct findings *findings)
{
	for (u32 i = 0; i < findings->nr; i++) {
		free(findings->list[i].text);
		free(findings->list[i].cure);
	}
	free(findings->list);
}
