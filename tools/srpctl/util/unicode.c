// SPDX-License-Identifier: GPL-2.0-or-later
#include "util/alloc.h"
#include "util/unicode.h"

/* Returns the length of the character at @text, or 0 if it is not UTF-8. */
size_t utf8_decode(const char *text, u32 *code)
{
	static const u32 least[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	const u8 *byte = (const u8 *)text;
	size_t len;

	*code = byte[0];
	if (byte[0] < 0x80)
		return 1;
	if (byte[0] < 0xc0 || byte[0] >= 0xf8)
		return 0;

	len = 2 + (byte[0] >= 0xe0) + (byte[0] >= 0xf0);
	*code &= 0x7f >> len;
	for (size_t i = 1; i < len; i++) {
		if ((byte[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (byte[i] & 0x3f);
	}
	if (*code < least[len] || *code > 0x10ffff ||
	    (*code >= 0xd800 && *code <= 0xdfff))
		return 0;
	return len;
}

/* Control characters, line separators and those that reorder a line. */
static bool steers_terminal(u32 code)
{
	return code < 0x20 || (code >= 0x7f && code < 0xa0) ||
	       (code >= 0x2028 && code <= 0x202e) ||
	       (code >= 0x2066 && code <= 0x2069);
}

/* A copy that is valid UTF-8 and safe to print: other bytes become \xNN. */
char *plain_text(const char *bytes)
{
	char *text = xcalloc(strlen(bytes) + 1, strlen("\\xNN"));
	char *end = text;

	while (*bytes) {
		u32 code;
		size_t len = utf8_decode(bytes, &code);

		if (len && !steers_terminal(code)) {
			end = mempcpy(end, bytes, len);
			bytes += len;
		} else {
			end += sprintf(end, "\\x%02x", (u8)*bytes++);
		}
	}
	return text;
}

/* Prints one line. */
void print_plain(const char *prefix, const char *bytes)
{
	char *text = plain_text(bytes);

	printf("%s%s\n", prefix, text);
	free(text);
}
