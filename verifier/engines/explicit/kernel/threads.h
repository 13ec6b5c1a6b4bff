/* How the threads of a decoupled search keep to the result that one alone would get.
 *
 * They take the groups of a layer in order, and need the lock for what they share. A thread also
 * waits for its turn, when all earlier groups are done, before it asks the model or changes the
 * report. So parts get the same numbers, and the same witness is the first. */
#pragma once
#include "star.h"
#include <sched.h>
#include <time.h>

/* Most waits are shorter than a sleep, but one may last as long as the largest group. */
static void stand_by(Star *star, size_t tries) {
  stop_if_interrupted(star);
  if (tries < 2000) sched_yield();
  else nanosleep(&(struct timespec){.tv_nsec = 200000}, NULL);
}

static void wait_for_turn(Star *star) {
  for (; star->done_before < star->group; star->done_before++) {
    const Group *earlier = &star->search->layer.at[star->done_before];
    for (size_t tries = 0; !__atomic_load_n(&earlier->is_done, __ATOMIC_ACQUIRE); tries++)
      stand_by(star, tries);
  }
}

static inline int64_t bytes_left(const Star *star) {
  return __atomic_load_n(&star->allowance->bytes_left, __ATOMIC_RELAXED);
}

static int64_t bytes_held(const Star *star) {
  int64_t bytes = 0;
#define ADD(at, room, used) bytes += (room) * sizeof *(at)
  EACH_BLOCK(ADD, star);
  return bytes;
}

/* If no thread is over its share, they hold at most half as much as is left. */
static inline bool is_over_share(const Star *star, int64_t bytes) {
  int threads = star->search->threads;
  return threads > 1 && bytes > bytes_left(star) / (2 * threads);
}

/* Only the earliest group may take more, so that the others do not use up what it needs. */
static inline void keep_to_share(Star *star) {
  stop_if_interrupted(star);
  if (bytes_left(star) == star->left_when_weighed) return;
  star->left_when_weighed = bytes_left(star);
  if (is_over_share(star, bytes_held(star))) wait_for_turn(star);
}

/* A thread that stops keeps the lock, so that nobody reads what it left half done. */
static void lock(Star *star) {
  size_t tries = 0;
  while (!star->has_lock && __atomic_exchange_n(&star->search->lock, true, __ATOMIC_ACQUIRE))
    stand_by(star, tries++);
  star->has_lock = true;
}

static void unlock(Star *star) {
  star->has_lock = false;
  __atomic_store_n(&star->search->lock, false, __ATOMIC_RELEASE);
}

/* With the lock. */
static void catch_up(Star *star) {
  const StarSearch *search = star->search;
  while (star->parts.used < search->parts.used)
    PUSH(star, parts, {.node = high_of(search->parts.at[star->parts.used]), .last_host = UNKNOWN});
  while (star->transitions.used < search->transitions.used)
    PUSH(star, transitions, search->transitions.at[star->transitions.used]);
}

/* With the lock, when the group is over. Gives the branch's number among the search's, to which it
 * is added with those that lead to it. One that is there has that number for `next`, and no sets.
 */
static int32_t save_way(Star *star, int32_t last) {
  Branch *branches = star->branches.at;
  int32_t saved = last;
  for (star->open.used = 0; saved != NONE;) {
    if (branches[saved].sets == NONE) {
      saved = branches[saved].next;
      break;
    }
    PUSH(star, open, saved);
    bool is_entry = saved < star->entered;
    saved = branches[saved].parent;
    if (is_entry) break;
  }
  while (star->open.used) {
    Branch *branch = &branches[star->open.at[--star->open.used]];
    branch->parent = saved, branch->sets = NONE;
    saved = branch->next = PUSH(star, search->branches, *branch);
  }
  return saved;
}

static void save_worst(Star *star) {
  Branch *worst = &star->search->report.worst;
  if (star->has_worst) worst->parent = save_way(star, worst->parent);
  star->has_worst = false;
}

static _Noreturn void stop_undecided(Star *star, int obstacle, int32_t transition) {
  Report *report = &star->search->report;
  wait_for_turn(star);
  lock(star);
  save_worst(star);
  report->witness = star->here;
  report->witness.transition = transition;
  report->witness.parent = save_way(star, star->here.parent);
  report->obstacle = obstacle;
  report->progress = UNFINISHED;
  interrupt(&report->allowance.interruption, CANCELLED);
  stop(star);
}

static _Noreturn void stop_at(Star *star, int32_t transition) {
  stop_undecided(star, DECIDED, transition);
}

static void note_worst(Star *star, int32_t moves, int32_t transition) {
  Report *report = &star->search->report;
  if (moves > __atomic_load_n(&report->worst_moves, __ATOMIC_RELAXED)) wait_for_turn(star);
  star->worst_moves = __atomic_load_n(&report->worst_moves, __ATOMIC_RELAXED);
  if (moves <= star->worst_moves) return;
  __atomic_store_n(&report->worst_moves, moves, __ATOMIC_RELAXED);
  star->worst_moves = moves, star->has_worst = true;
  report->worst = star->here;
  report->worst.transition = transition;
  if (moves > star->question.most_moves) stop_at(star, transition);
}
