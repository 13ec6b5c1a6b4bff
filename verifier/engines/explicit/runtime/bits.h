/* Writes and reads values of any width up to 32 bits, with no padding between them. */
#pragma once

typedef struct {
  word *next, partial;
  int used;
} Writer;

static ALWAYS_INLINE void put(Writer *out, word item, int width) {
  out->partial |= item << out->used;
  out->used += width;
  if (out->used < 64) return;
  *out->next++ = out->partial;
  out->used -= 64;
  out->partial = item >> (width - out->used);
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

/* Places in `w->order`. */
#define FOR_RANKED(i) for (int i = 0; i < w->instance.k; i++)
#define FOR_DOCKED(i) for (int i = 0; i < w->docked_count; i++)
#define FOR_UNDOCKED(i) for (int i = w->docked_count; i < w->instance.k; i++)

/* A fingerprint only orders robots, and any order is sound: a clash costs a duplicate at worst. */
static inline uint64_t mix(uint64_t fingerprint, number item) {
  return fingerprint * UINT64_C(0x9e3779b97f4a7c15) + item;
}

/* What can be said of a stored label without naming it. */
static inline number anonymous(const Worker *w, int owner, value label) {
  if (label == NONE || label == owner) return label == NONE;
  return 2 + 2 * (number)w->robot[label].node + w->robot[label].docked;
}

/* What the cell for another undocked robot adds to a fingerprint, in whatever order they come. */
static inline uint64_t unordered(const Worker *w, int owner, value label, number cell) {
  return cell ? mix(cell, 1) * mix(anonymous(w, owner, label) + 1, 0) : 0;
}

static inline value rename_robot(const Worker *w, value robot) { return w->renamed[robot + 1]; }
