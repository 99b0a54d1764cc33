// SPDX-License-Identifier: GPL-2.0-or-later
#include <strings.h>

#include "balance/rules.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/quantity.h"
#include "util/spelling.h"
#include "util/textfile.h"

#define BLANKS " \t"

enum key {
	KEY_K1,
	KEY_K2,
	KEY_K3,
	KEY_K4,
	KEY_FREE,
	KEY_STORE,
	KEY_PATTERN,
	KEY_SIZE,
	KEY_DISK,
	KEY_HOST,
	KEY_LUN,
	NR_KEYS
};

static const char *const kind_names[NR_RULE_KINDS] = {
	"model",  "lun",      "cgroup", "vm",  "pod",
	"volume", "together", "apart",	"pin",
};

static const char *const key_names[NR_KEYS] = {
	"k1",	   "k2",   "k3",   "k4",   "free", "store",
	"pattern", "size", "disk", "host", "lun",
};

#define WORKLOAD_KEYS \
	(BIT(KEY_SIZE) | BIT(KEY_DISK) | BIT(KEY_HOST) | BIT(KEY_LUN))

static const u32 keys_of[NR_RULE_KINDS] = {
	[RULE_MODEL] = BIT(KEY_K1) | BIT(KEY_K2) | BIT(KEY_K3) | BIT(KEY_K4),
	[RULE_LUN] = BIT(KEY_FREE) | BIT(KEY_STORE) | BIT(KEY_PATTERN),
	[RULE_CGROUP] = WORKLOAD_KEYS,
	[RULE_VM] = WORKLOAD_KEYS,
	[RULE_POD] = WORKLOAD_KEYS,
	[RULE_VOLUME] = WORKLOAD_KEYS,
	[RULE_PIN] = BIT(KEY_HOST) | BIT(KEY_LUN),
};

struct parser {
	const char *path;
	struct equation *equation;
	struct rule rule;
	char *rest; /* of the line */
	u32 seen;
};

#define refuse(parser, ...) \
	fail_at((parser)->path, (parser)->rule.line, __VA_ARGS__)

/* Returns the index of @word among those @names that are @allowed, or -1. */
static int look_up(const struct parser *parser, const char *what,
		   const char *word, const char *const *names, u32 allowed)
{
	struct spelling spelling = { .word = word };

	for (int i = 0; allowed >> i; i++) {
		if (!(allowed & BIT(i)))
			continue;
		if (!strcasecmp(word, names[i]))
			return i;
		spelling_offer(&spelling, names[i]);
	}
	if (spelling.best)
		return refuse(parser, "unknown %s \"%s\"; did you mean \"%s\"?",
			      what, word, spelling.best);
	return refuse(parser, "unknown %s \"%s\"", what, word);
}

static bool is_unit(const char *word)
{
	char *quantity = xasprintf("1%.*s", (int)strcspn(word, BLANKS), word);
	u64 bytes;
	bool unit = isalpha((u8)*word) && parse_size(quantity, &bytes);

	free(quantity);
	return unit;
}

/* Makes "size = 20 G" one word. */
static void close_gaps(char *line)
{
	char *end = line;

	for (const char *at = line; *at;) {
		const char *next = at + strspn(at, BLANKS);

		if (next > at && end > line && *next != '#' &&
		    (*next == '=' || end[-1] == '=' ||
		     (isdigit((u8)end[-1]) && is_unit(next))))
			at = next;
		else
			*end++ = *at++;
	}
	*end = '\0';
}

/* A word that starts with # ends the line. */
static char *next_word(struct parser *parser)
{
	char *word = strtok_r(NULL, BLANKS, &parser->rest);

	return word && *word != '#' ? word : NULL;
}

static int parse_constant(struct parser *parser, enum factor factor,
			  const char *value)
{
	char *end;
	double k = strtod(value, &end);

	if (*end || !equation_allows(factor, k))
		return refuse(parser, "%s=%s: the value must be a number %s",
			      key_names[factor], value,
			      factor < FACTOR_READS ? "from 0 up" :
						      "above 0 or below -1");
	parser->equation->k[factor] = k;
	return 0;
}

static int parse_pattern(struct parser *parser, const char *value)
{
	for (int i = PATTERN_NONE + 1; i < NR_PATTERNS; i++) {
		if (!strcasecmp(value, pattern_name(i))) {
			parser->rule.pattern = i;
			return 0;
		}
	}
	return refuse(
		parser,
		"pattern=%s: the value must be sequential, local or random",
		value);
}

static int parse_setting(struct parser *parser, const char *name,
			 const char *value)
{
	struct rule *rule = &parser->rule;
	int key = look_up(parser, "key", name, key_names, keys_of[rule->kind]);

	if (key < 0)
		return -1;
	if (parser->seen & BIT(key))
		return refuse(parser, "\"%s\" is given twice", name);
	parser->seen |= BIT(key);
	if (!*value)
		return refuse(parser, "\"%s\" has no value", name);

	switch (key) {
	case KEY_FREE:
	case KEY_SIZE:
		if (parse_size(value, &rule->bytes))
			return 0;
		return refuse(parser, "%s=%s: the value must be " SIZE_FORM,
			      name, value);
	case KEY_PATTERN:
		return parse_pattern(parser, value);
	case KEY_STORE:
	case KEY_DISK:
		rule->place = value;
		return 0;
	case KEY_HOST:
		rule->host = value;
		return 0;
	case KEY_LUN:
		rule->region = value;
		return 0;
	default:
		return parse_constant(parser, key - KEY_K1, value);
	}
}

static struct subject *add_subject(struct rule *rule, char *text)
{
	rule->subjects = xgrow(rule->subjects, rule->nr_subjects,
			       sizeof(*rule->subjects));
	rule->subjects[rule->nr_subjects] = (struct subject){ .text = text };
	return &rule->subjects[rule->nr_subjects++];
}

/* The policy's parser checks the pattern. */
static int parse_label(struct parser *parser, enum rule_kind kind,
		       const char *pattern)
{
	struct subject *subject;
	struct srp_error err;

	if (!pattern || strchr(pattern, '='))
		return refuse(parser, "%s needs a name", kind_names[kind]);
	subject = add_subject(&parser->rule,
			      xasprintf("%s %s", kind_names[kind], pattern));
	if (srp_policy_load(subject->text, strlen(subject->text),
			    &subject->policy, &err))
		return refuse(parser, "%s", err.text);
	return 0;
}

static int parse_name(struct parser *parser, const char *word)
{
	struct rule *rule = &parser->rule;
	bool takes_one = rule->kind == RULE_LUN || rule_describes(rule);
	size_t len = strlen(word);

	if (rule->kind == RULE_MODEL || (takes_one && rule->nr_subjects))
		return refuse(parser, "\"%s\" is not key=value", word);
	for (enum rule_kind kind = RULE_VM; kind <= RULE_VOLUME; kind++) {
		if (rule->kind == kind)
			return parse_label(parser, kind, word);
		if (!takes_one && !strcasecmp(word, kind_names[kind]))
			return parse_label(parser, kind, next_word(parser));
	}
	if (rule->kind != RULE_LUN && *word != '/')
		return refuse(
			parser,
			"cgroup \"%s\" must start with /; a name has vm, pod or volume before it",
			word);
	if (len > 1 && word[len - 1] == '/')
		len--;
	add_subject(rule, must(strndup(word, len)));
	return 0;
}

static int parse_rule(struct parser *parser, const char *keyword)
{
	int kind = look_up(parser, "keyword", keyword, kind_names,
			   BIT(NR_RULE_KINDS) - 1);
	int ret = min(kind, 0);
	char *word;

	parser->rule.kind = max(kind, 0);
	while (!ret && (word = next_word(parser))) {
		char *value = *word == '/' ? NULL : strchr(word, '=');

		if (value)
			*value++ = '\0';
		ret = value ? parse_setting(parser, word, value) :
			      parse_name(parser, word);
	}
	if (!ret && kind != RULE_MODEL && !parser->rule.nr_subjects)
		return refuse(parser, "%s needs %s", kind_names[kind],
			      kind == RULE_LUN	  ? "a REGION" :
			      kind == RULE_CGROUP ? "a cgroup" :
						    "a name");
	return ret;
}

/* A model line changes @equation. Release @rules either way. */
int rules_read(struct rules *rules, const char *path, const char *encoding,
	       struct equation *equation)
{
	char *rest = textfile_read(path, encoding);
	int ret = rest ? 0 : -1;

	*rules = (struct rules){ .path = path, .text = rest };
	for (u32 number = 1; !ret && rest; number++) {
		struct parser parser = {
			.path = path,
			.equation = equation,
			.rule = { .line = number, .bytes = UNKNOWN_BYTES },
		};
		char *line = strsep(&rest, "\n"), *keyword;

		close_gaps(line);
		keyword = strtok_r(line, BLANKS, &parser.rest);
		if (!keyword || *keyword == '#')
			continue;
		ret = parse_rule(&parser, keyword);
		rules->list = xgrow(rules->list, rules->count,
				    sizeof(*rules->list));
		rules->list[rules->count++] = parser.rule;
	}
	return ret;
}

void rules_release(struct rules *rules)
{
	for (u32 i = 0; i < rules->count; i++) {
		const struct rule *rule = &rules->list[i];

		for (u32 j = 0; j < rule->nr_subjects; j++) {
			free(rule->subjects[j].text);
			srp_policy_free(rule->subjects[j].policy);
		}
		free(rule->subjects);
	}
	free(rules->list);
	free(rules->text);
}
