/* Packs a successor with the help of its source, if one undocked robot has changed only itself.
 *
 * While no robot refers to an undocked one, the others' fingerprints do not depend on that robot,
 * so they stay in order. Unless it docks, their bits stay the same too. The record is the very one
 * that `pack` gives, and a build with assertions compares the two at each step. */
#pragma once
#include "operations.h"
#include "records.h"
#include <string.h>

/* Generated. Whether a live label names an undocked robot, or a live cell for one is not 0. */
static ALWAYS_INLINE bool docked_refers(const Worker *w, const Robot *self);
static ALWAYS_INLINE bool undocked_refers(const Worker *w, const Robot *self);

/* After `unpack`. Fairness tells even equal robots apart, so its search does without. */
static inline void split_into_parts(Worker *w, const word *record) {
  w->first_repacked = MAX_ROBOTS;
  if (!w->instance.symmetric || w->instance.watch_fairness) return;
  for (int r = 0; r < w->instance.k; r++) {
    Part *part = &w->part[r];
    part->width = part[1].start - part->start;
    if (part->width >= 64) return;
    part->bits = bits_at(record, part->start, part->width);
  }
  bool unfit = false;
  FOR_DOCKED(r) unfit |= docked_refers(w, &w->robot[r]);
  FOR_UNDOCKED(r) {
    Part *part = &w->part[r];
    unfit |= undocked_refers(w, &w->robot[r]);
    part->key = rough_fingerprint(w, r);
    if (r > w->docked_count) unfit |= (part->key == part[-1].key) & (part->bits != part[-1].bits);
  }
  if (!unfit) w->first_repacked = w->docked_count;
}

/* Whether swapping it with the robot before it leaves the state as it is. Its steps then lead to
 * the same records as that one's. */
static inline bool equals_previous(const Worker *w, int me) {
  return me > w->first_repacked && w->part[me].bits == w->part[me - 1].bits;
}

/* The robot that comes to place `i`, if `me` goes to `place` and the others keep their order. */
static inline int robot_at(int i, int me, int place) {
  int among_others = i - (i > place);
  return i == place ? me : among_others + (among_others >= me);
}

/* False if it takes `pack`. Only equal robots are tied, and stay so unless it refers to one. */
static inline bool repack_docked(Worker *w, int me) {
  if (docked_refers(w, &w->robot[me])) return false;
  int place = 0;
  FOR_DOCKED(r) place += w->robot[r].node < w->robot[me].node;
  FOR_ROBOTS(i) w->renamed[(w->order[i] = robot_at(i, me, place)) + 1] = i;
  w->docked_count++;
  pack_in_order(w);
  return true;
}

/* False if it takes `pack`. */
static inline bool repack_undocked(Worker *w, int me) {
  if (undocked_refers(w, &w->robot[me])) return false;
  Writer own = {w->record, 0, 0};
  pack_undocked(w, &w->robot[me], &own);
  uint64_t key = rough_fingerprint(w, me);
  bool unfit = own.next != w->record;
  int place = w->docked_count;
  FOR_UNDOCKED(r) {
    place += (r != me) & (w->part[r].key < key);
    unfit |= (r != me) & (w->part[r].key == key) & (w->part[r].bits != own.partial);
  }
  if (unfit) return false;

  Part before = w->part[me];
  w->part[me].bits = own.partial, w->part[me].width = own.used;
  Writer out = begin_record(w->record);
  pack_head(w, &out);
  for (int i = 0; i < w->instance.k; i++) {
    const Part *part = &w->part[robot_at(i, me, place)];
    put_wide(&out, part->bits, part->width);
  }
  if (OPEN_PORTS) pack_ports(w, &out);
  end_record(&out, w->record);
  w->part[me] = before;
  return true;
}

/* Only `pack` is sure to set `renamed`, which a description needs. */
static inline void pack_after_step(Worker *w, int me) {
  if (me < w->first_repacked || w->wanted != NONE) return pack(w);
  if (w->reordered)
    FOR_ROBOTS(r) w->order[r] = w->renamed[r + 1] = r;
  w->docked_count = w->first_repacked, w->reordered = false;
  if (!(w->robot[me].docked ? repack_docked(w, me) : repack_undocked(w, me))) return pack(w);
#ifndef NDEBUG
  word repacked[record_length(w->record)];
  memcpy(repacked, w->record, sizeof repacked);
  pack(w);
  assert(!memcmp(repacked, w->record, sizeof repacked));
#endif
}
