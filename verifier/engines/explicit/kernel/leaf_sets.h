/* The set of leaves that one undocked robot may be, each with the most moves that it may have made.
 *
 * The set at hand is `members`, with the rest in their parts. A stored one is a record of pairs of
 * a leaf and its moves, in ascending order. After it come a summary of its leaves, and its offset
 * in `exit_words`. */
#pragma once
#include "meetings.h"

enum { AFTER_SET = 2 };

static inline void begin_set(Star *star) {
  star->stamp++;
  star->members.used = star->open.used = 0;
}

/* `origin` is the branch from whose state the robot can get there with that many moves. */
static inline void add_member(Star *star, int32_t leaf, int32_t moves, int32_t origin) {
  Part *part = &star->parts.at[leaf];
  if (part->stamp != star->stamp) {
    part->stamp = star->stamp;
    part->waits = false;
    if (PUSH(star, members, leaf) + 1 == MOST_WORDS) {
      wait_for_turn(star);
      interrupt(&star->allowance->interruption, TOO_MANY_OUTCOMES);
      stop(star);
    }
  } else if (part->moves >= moves) return;
  part->moves = moves;
  part->origin = origin;
  if (!part->waits) PUSH(star, open, leaf);
  part->waits = true;
}

/* But for those whose deadline has passed. */
static inline void add_members(Star *star, int32_t set, int32_t origin) {
  const word *record = star->sets.records.at + set;
  for (size_t i = 1, length = record_length(record); i < length; i++)
    if (low_of(record[i]) >= star->here.epoch)
      add_member(star, high_of(record[i]), low_of(record[i]), origin);
}

static inline bool outlasts(const Star *star, int32_t set, int32_t epoch) {
  const word *member = star->sets.records.at + set + 1, *end = after(&star->sets, set);
  while (member < end && low_of(*member) <= epoch) member++;
  return member < end;
}

/* A step is the robot's turn in this epoch. If it has had one, a move may end in the next. The last
 * robot can take each step at its deadline. */
static inline int32_t deadline_after(Star *star, int32_t deadline, int32_t transition) {
  int32_t moved = star->transitions.at[transition].moved, next = deadline + 1;
  if (!is_alone(star) && next > star->here.epoch + 1 + moved) next = star->here.epoch + 1 + moved;
  if (moved && next - 1 > star->worst_moves) note_worst(star, next - 1, transition);
  if (next > LAST_EPOCH) stop_undecided(star, ENDLESS, NONE);
  return next;
}

static inline int32_t moves_after(Star *star, int32_t moves, int32_t transition) {
  if (star->question.timed) return deadline_after(star, moves, transition);
  moves += star->transitions.at[transition].moved;
  if (moves > star->worst_moves) note_worst(star, moves, transition);
  return moves;
}

/* Adds what the robot can reach by the steps that leave the centre as it is. */
static void close_set(Star *star) {
  while (star->open.used) {
    int32_t leaf = star->open.at[--star->open.used];
    Part *part = &star->parts.at[leaf];
    int32_t moves = part->moves, origin = star->here.parent = part->origin;
    part->waits = false;
    Meeting meeting = meeting_of(star, leaf);
    star->may_act |= meeting.count;
    /* An epoch owes no turn to a robot that cannot act. */
    if (star->question.timed && !meeting.count && moves == star->here.epoch)
      star->parts.at[leaf].moves++;
    for (int32_t i = meeting.first; i < meeting.first + meeting.count; i++)
      if (star->transitions.at[i].next_host == NONE)
        add_member(star, star->transitions.at[i].next_leaf, moves_after(star, moves, i), origin);
    stop_if_interrupted(star);
  }
}

/* Shell's sort: most of a set is in order already, since it came from a stored one. */
static inline void sort_words(word *at, size_t count) {
  size_t gap = 1;
  while (gap < count / 9) gap = 3 * gap + 1;
  for (; gap; gap /= 3)
    for (size_t i = gap; i < count; i++) {
      word item = at[i];
      size_t to = i;
      for (; to >= gap && at[to - gap] > item; to -= gap) at[to] = at[to - gap];
      at[to] = item;
    }
}

static int32_t store_set(Star *star) {
  size_t count = star->members.used;
  word *record = star->scratch, summary = 0;
  for (size_t i = 0; i < count; i++) {
    int32_t leaf = star->members.at[i];
    record[1 + i] = pair(leaf, star->parts.at[leaf].moves);
    summary |= (word)1 << leaf % 64;
  }
  sort_words(record + 1, count);
  record[0] = count + 1;
  record[count + 1] = summary;
  record[count + 2] = NONE;
  return intern(star, &star->sets, record, AFTER_SET);
}

/* Whether `outer` has each member of `inner`, with at least as many moves. */
static inline bool lies_within(const Star *star, int32_t inner, int32_t outer) {
  if (inner == outer) return true;
  const word *a = star->sets.records.at + inner + 1, *a_end = after(&star->sets, inner);
  const word *b = star->sets.records.at + outer + 1, *b_end = after(&star->sets, outer);
  if (*a_end & ~*b_end) return false;
  for (; a < a_end; a++, b++) {
    if (b_end - b < a_end - a) return false;
    while (b < b_end && *b < *a) b++;
    if (b == b_end || high_of(*b) != high_of(*a)) return false;
  }
  return true;
}

/* Whether the robot can go round in the set at hand for ever, by Kahn's algorithm. */
static bool has_cycle(Star *star) {
  size_t left = star->members.used;
  const int32_t *members = star->members.at;
  for (size_t i = 0; i < left; i++) star->parts.at[members[i]].waits = 0;
  for (size_t i = 0; i < left; i++) {
    Meeting meeting = meeting_of(star, members[i]);
    const Transition *step = star->transitions.at + meeting.first;
    for (const Transition *end = step + meeting.count; step < end; step++)
      if (step->next_host == NONE) star->parts.at[step->next_leaf].waits++;
  }
  star->open.used = 0;
  for (size_t i = 0; i < left; i++)
    if (!star->parts.at[members[i]].waits) PUSH(star, open, members[i]);
  for (; star->open.used; left--) {
    Meeting meeting = meeting_of(star, star->open.at[--star->open.used]);
    const Transition *step = star->transitions.at + meeting.first;
    for (const Transition *end = step + meeting.count; step < end; step++)
      if (step->next_host == NONE && !--star->parts.at[step->next_leaf].waits)
        PUSH(star, open, step->next_leaf);
  }
  return left;
}
