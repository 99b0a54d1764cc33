// SPDX-License-Identifier: GPL-2.0-or-later
#include "compat/user.h"

/* The Castagnoli polynomial, bit-reversed. */
#define CRC32C_POLY 0x82f63b78U

/* Like the kernel's, this inverts neither the seed nor the result. */
u32 crc32c(u32 crc, const void *data, size_t len)
{
	static u32 table[256];
	const u8 *byte = data;

	if (!table[255]) {
		for (u32 i = 0; i < ARRAY_SIZE(table); i++) {
			u32 rest = i;

			for (int bit = 0; bit < 8; bit++)
				rest = rest >> 1 ^ (rest & 1 ? CRC32C_POLY : 0);
			table[i] = rest;
		}
	}
	while (len--)
		crc = crc >> 8 ^ table[(crc ^ *byte++) & 0xff];
	return crc;
}

/* Newton's method, from above. */
unsigned long int_sqrt(unsigned long x)
{
	unsigned long root = min_t(unsigned long, x, U32_MAX);

	while (root && root > x / root)
		root = (root + x / root) / 2;
	return root;
}
