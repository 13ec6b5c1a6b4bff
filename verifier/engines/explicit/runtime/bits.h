/* Writes and reads values of any width up to 32 bits, with no padding between them. */
#pragma once
#include "values.h"

typedef struct {
  word *next, partial;
  int used;
} Writer;

static ALWAYS_INLINE void put(Writer *out, word item, int width) {
  assert(width <= 32);
  out->partial |= item << out->used;
  out->used += width;
  if (out->used < 64) return;
  *out->next++ = out->partial;
  out->used -= 64;
  out->partial = item >> (width - out->used);
}

/* Up to 63 bits, with no branch to mispredict. It may write one word past the record's end. */
static inline void put_wide(Writer *out, word item, int width) {
  int used = out->used + width;
  *out->next = out->partial | item << out->used;
  word spilt = item >> 1 >> (63 - out->used), stays = (word)(used / 64) - 1;
  out->partial = (*out->next & stays) | spilt;
  out->next += used / 64;
  out->used = used % 64;
}

static inline Writer begin_record(word *record) { return (Writer){record, 0, LENGTH_BITS}; }

static inline void end_record(Writer *out, word *record) {
  if (out->used) *out->next++ = out->partial;
  record[0] |= out->next - record;
}

typedef struct {
  const word *next;
  word partial;
  int left;
} Reader;

static inline Reader open_record(const word *record) {
  return (Reader){record + 1, record[0] >> LENGTH_BITS, 64 - LENGTH_BITS};
}

static inline int bits_read(const Reader *in, const word *record) {
  return 64 * (in->next - record) - in->left;
}

/* Up to 63 bits, from any place after the record's length. */
static inline word bits_at(const word *record, int start, int width) {
  int first = (start - 1) / 64, last = (start + width - 1) / 64, skipped = start - 64 * first;
  word item = record[first] >> 1 >> (skipped - 1) | record[last] << (64 - skipped);
  return item & ((UINT64_C(1) << width) - 1);
}

static ALWAYS_INLINE value get(Reader *in, int width) {
  word item = in->partial;
  if (width <= in->left) {
    in->partial >>= width;
    in->left -= width;
  } else {
    item |= *in->next << in->left;
    in->partial = *in->next++ >> (width - in->left);
    in->left += 64 - width;
  }
  return item & ((UINT64_C(1) << width) - 1);
}
