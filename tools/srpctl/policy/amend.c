// SPDX-License-Identifier: GPL-2.0-or-later
/* Changing some keys of a policy as it was written, and nothing around them. */
#include "policy/amend.h"
#include "policy/doubts.h"
#include "policy/file.h"
#include "policy/line.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/spelling.h"

struct page_line {
	char *text;
	char *subject; /* empty for a blank line or a comment */
	bool new_rule;
};

struct page {
	struct page_line *lines;
	u32 nr;
};

static void append(struct page *page, const char *text, bool new_rule)
{
	struct line line;

	line_split(&line, text);
	page->lines = xgrow(page->lines, page->nr, sizeof(*page->lines));
	page->lines[page->nr++] = (struct page_line){ must(strdup(text)),
						      line_subject(&line),
						      new_rule };
	line_release(&line);
}

static void page_read(struct page *page, const char *text)
{
	char *copy = must(strdup(text));

	*page = (struct page){};
	for (char *rest = copy; rest && *rest;)
		append(page, strsep(&rest, "\n"), false);
	free(copy);
}

static char *page_text(const struct page *page)
{
	struct text_stream stream;
	FILE *out = text_open(&stream);

	for (u32 i = 0; i < page->nr; i++)
		fprintf(out, "%s\n", page->lines[i].text);
	return text_close(&stream);
}

static void drop(struct page *page, u32 index)
{
	struct page_line *line = &page->lines[index];

	free(line->text);
	free(line->subject);
	memmove(line, line + 1, (--page->nr - index) * sizeof(*line));
}

static void page_release(struct page *page)
{
	while (page->nr)
		drop(page, page->nr - 1);
	free(page->lines);
}

/* The first line about @subject, or the number of lines. */
static u32 find(const struct page *page, const char *subject)
{
	u32 i = 0;

	while (i < page->nr && strcmp(page->lines[i].subject, subject) != 0)
		i++;
	return i;
}

static void splice(struct page_line *line, size_t start, size_t end,
		   const char *gap, const char *word)
{
	char *text = xasprintf("%.*s%s%s%s", (int)start, line->text, gap, word,
			       line->text + end);

	free(line->text);
	line->text = text;
}

/* Puts @word where the line has @key, or with @or_add at its end. */
static bool put(struct page_line *target, const char *key, const char *word,
		bool or_add)
{
	struct line line;
	bool done = false;

	line_split(&line, target->text);
	for_each_setting(setting, &line) {
		if (!done && !strcmp(setting->key, key)) {
			splice(target, setting->start, setting->end, "", word);
			done = true;
		}
	}
	if (!done && or_add)
		splice(target, line.end, line.end, " ", word);
	line_release(&line);
	return done || or_add;
}

/* Of several lines about one thing, the last to name a key decides. */
static void set_key(struct page *page, u32 first, const char *key,
		    const char *word)
{
	for (u32 i = page->nr; i-- > first;) {
		if (!strcmp(page->lines[i].subject,
			    page->lines[first].subject) &&
		    put(&page->lines[i], key, word, i == first))
			return;
	}
}

static int set_keys(struct page *page, u32 first, const struct line *line,
		    const char *text)
{
	for_each_setting(setting, line) {
		char *word;

		for (const struct setting *earlier = line->settings;
		     earlier < setting; earlier++) {
			if (!strcmp(earlier->key, setting->key))
				return fail("\"%s\" is given twice",
					    setting->key);
		}
		word = must(strndup(text + setting->start,
				    setting->end - setting->start));
		set_key(page, first, setting->key, word);
		free(word);
	}
	return 0;
}

static int remove_all(struct page *page, const char *subject)
{
	struct spelling spelling = { .word = subject };
	u32 before = page->nr;

	for (u32 i = page->nr; i--;) {
		if (!strcmp(page->lines[i].subject, subject))
			drop(page, i);
		else
			spelling_offer(&spelling, page->lines[i].subject);
	}
	if (page->nr < before)
		return 0;
	if (spelling.best)
		return fail("the policy has no %s to remove; did you mean %s?",
			    subject, spelling.best);
	return fail("the policy has no %s to remove", subject);
}

static bool is_removal(const struct line *line)
{
	return line->nr_settings == 1 && !line->settings->value &&
	       !strcmp(line->settings->key, "remove");
}

static int amend_line(struct page *page, const struct page_line *order)
{
	u32 first = find(page, order->subject);
	struct line line;
	int ret = 0;

	line_split(&line, order->text);
	if (is_removal(&line))
		ret = remove_all(page, order->subject);
	else if (line.keyword && first < page->nr)
		ret = set_keys(page, first, &line, order->text);
	else
		append(page, order->text, BIT(line.kind) & SRP_RULE_KINDS);
	line_release(&line);
	return ret;
}

/* The line above which a rule must stand to apply, or its own. */
static u32 place_for(const struct page *page, u32 index)
{
	char *text = page_text(page);
	struct remarks remarks = {};
	struct srp_policy *policy = policy_read(text, &remarks);
	u32 place = index;

	for (u32 i = 0; policy && i < policy->rules.nr; i++) {
		const struct srp_entry *rule = &policy->rules.entries[i],
				       *rival;

		if (strcmp(page->lines[rule->line - 1].subject,
			   page->lines[index].subject) != 0)
			continue;
		rival = policy_rival(policy, rule);
		if (rival)
			place = find(page,
				     page->lines[rival->line - 1].subject);
	}
	srp_policy_free(policy);
	remarks_release(&remarks);
	free(text);
	return min(place, index);
}

static bool is_comment(const struct page_line *line)
{
	return !*line->subject && strchr(line->text, '#');
}

/* A comment stays with the line below it, unless it heads the file. */
static u32 above_comments(const struct page *page, u32 index)
{
	u32 top = index;

	while (top && is_comment(&page->lines[top - 1]))
		top--;
	return top ?: index;
}

/* At the end, a rule for one VM would lose to one for all of them. */
static void lift(struct page *page, u32 index)
{
	for (u32 place; (place = place_for(page, index)) < index;
	     index = place) {
		struct page_line line = page->lines[index];

		place = above_comments(page, place);
		memmove(&page->lines[place + 1], &page->lines[place],
			(index - place) * sizeof(line));
		page->lines[place] = line;
	}
}

/* Returns the new text, which may still have errors; or NULL. */
char *policy_amend(const char *written, const char *lines)
{
	struct page page, orders;
	char *text = NULL;
	int ret = 0;

	page_read(&page, written);
	page_read(&orders, lines);
	for (u32 i = 0; i < orders.nr; i++)
		ret |= amend_line(&page, &orders.lines[i]);
	for (u32 i = 0; !ret && i < page.nr; i++) {
		if (page.lines[i].new_rule)
			lift(&page, i);
	}
	if (!ret)
		text = page_text(&page);
	page_release(&orders);
	page_release(&page);
	return text;
}
