/* Asks the model what a leaf and a host can do, once for each pair that some real state has. */
#pragma once
#include "threads.h"
#include <string.h>

#define UNASKED UINT64_MAX

static int32_t number_part(Listener *listener, const word *record, int node) {
  Star *star = (Star *)listener;
  StarSearch *search = star->search;
  size_t length = record_length(record);
  memcpy(star->scratch, record, length * sizeof(word));
  star->scratch[length] = search->parts.used;
  int32_t offset = intern(star, &search->part_records, star->scratch, 1);
  size_t number = *after(&search->part_records, offset);
  if (number == search->parts.used) PUSH(star, search->parts, pair(node, offset));
  return number;
}

static inline bool counts_moves(const Star *star) { return star->question.most_moves != NONE; }

static void hear(Listener *listener, Transition step, StepResult step_result) {
  Star *star = (Star *)listener;
  stop_if_interrupted(star);
  if (step_result == ENDS) return;
  step.leaf = star->leaf, step.host = star->host;
  step.moved &= counts_moves(star);
  if (step.leaf != NONE && step.next_host == star->host) step.next_host = NONE;
  int32_t number = PUSH(star, search->transitions, step);
  if (step_result == HITS) stop_at(star, number);
  /* Moves that are counted are finite, or their bound is broken. */
  if (star->host == NONE || step.next_host == NONE || step.moved) return;
  word *edge = extend(star->allowance, star->search->host_changes.edges, 2);
  if (!edge) stop(star);
  edge[0] = (word)star->host << ORDINAL_BITS;
  edge[1] = step.next_host;
}

static const word *record_of(const StarSearch *search, int32_t part) {
  return part == NONE ? NULL : search->part_records.records.at + low_of(search->parts.at[part]);
}

static word ask_model(Star *star, int32_t leaf, int32_t host) {
  StarSearch *search = star->search;
  int32_t first = search->transitions.used;
  star->leaf = leaf, star->host = host;
  int unmet = search->meet(search->worker, record_of(search, leaf), record_of(search, host),
                           &star->listener);
  stop_if_interrupted(star);
  word answer = pair(first, (search->transitions.used - first) << 1 | unmet);
  if (star->question.crashes && host != NONE)
    PUSH(star, search->transitions,
         {star->parts.at[host].node, CRASH, false, host, leaf, leaf, GONE});
  return answer;
}

static word shared_answer(Star *star, const word *key) {
  Table *meetings = &star->search->meetings;
  lock(star);
  int32_t offset = intern(star, meetings, key, 1);
  if (*after(meetings, offset) == UNASKED) unlock(star), wait_for_turn(star), lock(star);
  word *stored = after(meetings, offset);
  if (*stored == UNASKED) *stored = ask_model(star, high_of(key[1]), low_of(key[1]));
  word answer = *stored;
  catch_up(star);
  unlock(star);
  return answer;
}

static Meeting look_up_meeting(Star *star, int32_t leaf, int32_t host) {
  word key[] = {2, pair(leaf, host), UNASKED};
  word *stored = after(&star->meetings, intern(star, &star->meetings, key, 1));
  if (*stored == UNASKED) *stored = shared_answer(star, key);
  return (Meeting){high_of(*stored), low_of(*stored) >> 1, *stored & 1};
}

/* The meeting of a leaf with what the centre at hand has on its node. */
static inline Meeting meeting_of(Star *star, int32_t leaf) {
  int32_t host = star->host_on[star->parts.at[leaf].node];
  if (star->parts.at[leaf].last_host != host) {
    Meeting meeting = look_up_meeting(star, leaf, host);
    star->parts.at[leaf].last_meeting = meeting;
    star->parts.at[leaf].last_host = host;
  }
  return star->parts.at[leaf].last_meeting;
}

static inline Meeting host_alone(Star *star, int32_t host) {
  if (star->parts.at[host].last_host == UNKNOWN) {
    Meeting meeting = look_up_meeting(star, NONE, host);
    star->parts.at[host].last_meeting = meeting;
    star->parts.at[host].last_host = NONE;
  }
  return star->parts.at[host].last_meeting;
}
