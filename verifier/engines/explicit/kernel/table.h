/* A set of records, in the order of their arrival. Only one thread at a time may change it. */
#pragma once
#include "memory.h"

typedef struct {
  Words records;
  uint64_t *slots; /* a record's hash, then its offset plus one; 0 if empty */
  size_t slot_count, count;
  size_t expanded, level_end; /* offsets: the records between them are being expanded */
} Table;

#define NOT_STORED SIZE_MAX

static inline uint64_t hash_record(const word *record, size_t length) {
  uint64_t hash = 0;
  for (size_t i = 0; i < length; i++) {
    hash = (hash ^ record[i]) * UINT64_C(0x9e3779b97f4a7c15);
    hash ^= hash >> 32;
  }
  hash *= UINT64_C(0xd6e8feb86659fd93);
  return hash ^ hash >> 32;
}

/* Tables are small shards of a layer, so the old slots are never a second copy of much. */
static bool double_slots(Allowance *allowance, Table *table) {
  size_t count = table->slot_count ? 2 * table->slot_count : 8;
  uint64_t *slots = allocate(allowance, count * sizeof *slots);
  if (!slots) return false;
  touch_pages(slots, count * sizeof *slots);
  for (size_t old = 0; old < table->slot_count; old++) {
    if (!table->slots[old]) continue;
    size_t at = table->slots[old] >> 32 & (count - 1);
    while (slots[at]) at = (at + 1) & (count - 1);
    slots[at] = table->slots[old];
  }
  release(allowance, table->slots, table->slot_count * sizeof *slots);
  table->slots = slots;
  table->slot_count = count;
  return true;
}

/* GCC drops a call to a function that only prefetches, unless it is inlined first. */
static ALWAYS_INLINE void prefetch_slot(const Table *table, uint32_t hash) {
  if (table && table->slots) __builtin_prefetch(&table->slots[hash & (table->slot_count - 1)]);
}

/* Once the slot is in the cache: most successors are there already. */
static ALWAYS_INLINE void prefetch_record(const Table *table, uint32_t hash) {
  if (!table || !table->slots) return;
  uint32_t offset = table->slots[hash & (table->slot_count - 1)];
  __builtin_prefetch(table->records.at + offset - (offset > 0));
}

/* The first words hold the lengths, so neither record is read past its end. */
static inline bool same_record(const word *a, const word *b, size_t length) {
  for (size_t i = 0; i < length; i++)
    if (a[i] != b[i]) return false;
  return true;
}

/* The offset of the record. If it is new, it is added with `extra` of the words that follow it.
 * The hash only says where to look: records are compared whole. */
static inline size_t find_or_add(Allowance *allowance, Table *table, const word *record,
                                 uint32_t hash, size_t extra) {
  if (4 * table->count >= 3 * table->slot_count && !double_slots(allowance, table))
    return NOT_STORED;
  size_t length = record_length(record), mask = table->slot_count - 1, at = hash & mask;
  for (uint64_t slot; (slot = table->slots[at]); at = (at + 1) & mask) {
    size_t offset = (uint32_t)slot - 1;
    if (slot >> 32 == hash && same_record(record, table->records.at + offset, length))
      return offset;
  }
  size_t offset = table->records.used;
  word *copy = extend(allowance, &table->records, length + extra);
  if (!copy) return NOT_STORED;
  for (size_t i = 0; i < length + extra; i++) copy[i] = record[i];
  table->slots[at] = (uint64_t)hash << 32 | (offset + 1);
  table->count++;
  return offset;
}

static inline void release_table(Allowance *allowance, Table *table) {
  release_words(allowance, &table->records);
  release(allowance, table->slots, table->slot_count * sizeof *table->slots);
  release(allowance, table, sizeof *table);
}
