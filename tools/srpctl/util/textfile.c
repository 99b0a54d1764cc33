// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/alloc.h"
#include "util/message.h"
#include "util/textfile.h"
#include "util/unicode.h"

/* Room for the largest policy in UTF-16, with more comments than content. */
#define MAX_FILE_BYTES (8UL * SRP_MAX_POLICY_BYTES)
#define DEFAULT_CODE_PAGE "WINDOWS-1252"
#define MAX_UTF8_BYTES 4
#define REPLACEMENT_CHARACTER "\xef\xbf\xbd"

/* Returns NULL with errno set: EFBIG past @limit. A zero byte is appended. */
char *read_to_end(int fd, size_t limit, size_t *len)
{
	size_t room = BUFSIZ;
	char *data = xcalloc(room + 1, 1);
	ssize_t got;

	*len = 0;
	while ((got = read(fd, data + *len, room - *len)) > 0) {
		*len += got;
		if (*len > limit) {
			errno = EFBIG;
			break;
		}
		if (*len == room) {
			room *= 2;
			data = must(realloc(data, room + 1));
		}
	}
	if (got) {
		free(data);
		return NULL;
	}
	data[*len] = '\0';
	return data;
}

/* A kernel or configuration file less its last newline, or silently NULL. */
char *read_system_file(const char *directory, const char *name)
{
	char *path = xasprintf("%s/%s", directory, name), *text;
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	size_t len;

	free(path);
	if (fd < 0)
		return NULL;
	text = read_to_end(fd, MAX_FILE_BYTES, &len);
	close(fd);
	if (text && len && text[len - 1] == '\n')
		text[len - 1] = '\0';
	return text;
}

static char *read_file(const char *path, size_t *len)
{
	int fd = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) :
				     dup(STDIN_FILENO);
	char *data = fd < 0 ? NULL : read_to_end(fd, MAX_FILE_BYTES, len);

	if (!data && errno == EFBIG)
		say_at(path, 0, "larger than the limit of %lu MiB",
		       MAX_FILE_BYTES >> 20);
	else if (!data)
		say_at(path, 0, "%m");
	if (fd >= 0)
		close(fd);
	return data;
}

static u32 line_at(const char *text, const char *place)
{
	u32 line = 1;

	for (; text < place; text++)
		line += *text == '\n';
	return line;
}

/* The encoding that the first bytes give away, if any. */
static const char *marked_encoding(const char *data, size_t len)
{
	static const struct {
		const char *bytes;
		size_t len;
		const char *encoding;
	} marks[] = {
		{ "\xff\xfe\0\0", 4, "UTF-32LE" },
		{ "\0\0\xfe\xff", 4, "UTF-32BE" },
		{ "\xff\xfe", 2, "UTF-16LE" },
		{ "\xfe\xff", 2, "UTF-16BE" },
		{ "\xef\xbb\xbf", 3, "UTF-8" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(marks); i++) {
		if (len >= marks[i].len &&
		    !memcmp(data, marks[i].bytes, marks[i].len))
			return marks[i].encoding;
	}
	/* With no mark, UTF-16 shows in the zero half of an ASCII character. */
	if (len >= 2 && len % 2 == 0 && !data[0] != !data[1])
		return data[0] ? "UTF-16LE" : "UTF-16BE";
	return NULL;
}

static int open_converter(const char *path, const char *encoding,
			  iconv_t *converter)
{
	*converter = iconv_open("UTF-8", encoding);
	if ((long)*converter == -1)
		return fail_at(
			path, 0,
			"cannot convert from '%s'; 'iconv -l' lists the encodings",
			encoding);
	return 0;
}

/*
 * Takes a byte that is not UTF-8 for one of the commonest code page. That is a
 * guess, and said to be, but it never stops at a comment in some other one.
 */
static char *guess_stray_byte(const char *path, char *byte, char *out)
{
	size_t len = 1, room = MAX_UTF8_BYTES;
	iconv_t converter;

	if (open_converter(path, DEFAULT_CODE_PAGE, &converter))
		return NULL;
	iconv(converter, &byte, &len, &out, &room);
	iconv_close(converter);
	return len ? stpcpy(out, REPLACEMENT_CHARACTER) : out;
}

static int from_unmarked(const char *path, char *data, size_t len, char **out)
{
	bool told = false;

	for (char *at = data; at < data + len;) {
		u32 code;
		size_t bytes = utf8_decode(at, &code);

		if (bytes) {
			*out = mempcpy(*out, at, bytes);
			at += bytes;
			continue;
		}
		if (!told)
			say_at(path, line_at(data, at),
			       "not UTF-8, so read as %s; --encoding names another code page",
			       DEFAULT_CODE_PAGE);
		told = true;
		*out = guess_stray_byte(path, at++, *out);
		if (!*out)
			return -1;
	}
	return 0;
}

static int from_encoding(const char *path, const char *encoding, char *data,
			 size_t len, char **out)
{
	size_t room = len * MAX_UTF8_BYTES;
	const char *start = *out;
	iconv_t converter;

	if (open_converter(path, encoding, &converter))
		return -1;
	iconv(converter, &data, &len, out, &room);
	iconv_close(converter);
	if (len)
		return fail_at(path, line_at(start, *out),
			       "not valid %s; save the file as UTF-8",
			       encoding);
	return 0;
}

/* With no @encoding, the file is expected to be UTF-8. */
static char *to_utf8(const char *path, const char *encoding, char *data,
		     size_t len)
{
	char *text = xcalloc(len + 1, MAX_UTF8_BYTES), *end = text;
	int ret = encoding ? from_encoding(path, encoding, data, len, &end) :
			     from_unmarked(path, data, len, &end);

	if (!ret && text + strlen(text) < end)
		ret = fail_at(path, line_at(text, text + strlen(text)),
			      "a zero byte: this is not a text file");
	if (!ret)
		return text;
	free(text);
	return NULL;
}

/* Byte-order marks, zero-width spaces and DOS's end of file. */
static bool is_invisible(u32 code)
{
	return code == 0xfeff || code == 0x200b || code == 0x1a;
}

static bool is_odd_space(u32 code)
{
	return code == 0xa0 || (code >= 0x2000 && code <= 0x200a) ||
	       code == 0x202f || code == 0x3000 || code == '\f';
}

static void normalize(char *text)
{
	char *end = text;

	while (*text) {
		u32 code;
		size_t len = max_t(size_t, utf8_decode(text, &code), 1);

		if (code == '\r') {
			/* CRLF converted twice is still one line end. */
			len = strspn(text, "\r");
			if (text[len] != '\n')
				end = (char *)memset(end, '\n', len) + len;
		} else if (is_odd_space(code)) {
			*end++ = ' ';
		} else if (!is_invisible(code)) {
			end = (char *)memmove(end, text, len) + len;
		}
		text += len;
	}
	*end = '\0';
}

/*
 * Returns UTF-8 with plain spaces and LF line ends, line for line, or NULL.
 * The path "-" is standard input. @encoding, which may be NULL, applies to a
 * file that does not mark its own.
 */
char *textfile_read(const char *path, const char *encoding)
{
	const char *marked;
	char *data, *text;
	size_t len;

	data = read_file(path, &len);
	if (!data)
		return NULL;
	marked = marked_encoding(data, len);
	text = to_utf8(path, marked ? marked : encoding, data, len);
	if (text)
		normalize(text);
	free(data);
	return text;
}

static int write_and_rename(char *temporary, const char *path,
			    void (*print)(FILE *, const void *),
			    const void *data)
{
	int fd = mkstemp(temporary), ret;
	FILE *file;

	if (fd < 0)
		return fail("cannot write beside %s: %m", path);
	file = must(fdopen(fd, "w"));
	print(file, data);
	ret = fchmod(fd, 0644) || fflush(file) || ferror(file) || fsync(fd);
	if (!fclose(file) && !ret && !rename(temporary, path))
		return 0;
	say("cannot write %s: %m", path);
	unlink(temporary);
	return -1;
}

/* No reader ever sees half of the file. */
int file_replace(const char *path, void (*print)(FILE *, const void *),
		 const void *data)
{
	char *temporary = xasprintf("%s.XXXXXX", path);
	int ret = write_and_rename(temporary, path, print, data);

	free(temporary);
	return ret;
}

/* Puts a policy's text in a new temporary file. Returns its path, or says why not. */
char *file_draft(const char *text)
{
	const char *directory = getenv("TMPDIR");
	char *path = xasprintf("%s/srp-policy-XXXXXX.conf",
			       directory && *directory ? directory : "/tmp");
	int fd = mkstemps(path, strlen(".conf"));
	bool written = fd >= 0 && dprintf(fd, "%s", text) >= 0;

	if (fd >= 0 && !close(fd) && written)
		return path;
	say("cannot write %s: %m", path);
	unlink(path);
	free(path);
	return NULL;
}
