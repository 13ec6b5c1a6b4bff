/* The successors of a decoupled state: one for each step that changes the centre.
 *
 * A centre is a record of pairs of a node and its host, in ascending order, with the number of
 * crashes beside its length. After it come the newest branch that waits there, and the newest state
 * kept there. */
#pragma once
#include "leaf_sets.h"

static inline const word *hosts_of(const Star *star) {
  return star->centres.records.at + star->centre + 1;
}

static inline int host_count(const Star *star) { return record_length(hosts_of(star) - 1) - 1; }
static inline int crash_count(const Star *star) { return high_of(hosts_of(star)[-1]); }
static inline bool may_crash(const Star *star) {
  return crash_count(star) < star->question.crashes;
}

/* The centre after this transition, in `scratch`. */
static word *centre_after(Star *star, const word *centre, const Transition *step) {
  const word *old = centre + 1, *end = centre + record_length(centre);
  word *record = star->scratch, *at = record + 1;
  while (old < end && high_of(*old) < step->node) *at++ = *old++;
  if (step->next_host != GONE) *at++ = pair(step->node, step->next_host);
  for (old += old < end && high_of(*old) == step->node; old < end;) *at++ = *old++;
  *record = pair(high_of(*centre) + (step->next_host == GONE), at - record);
  *at = pair(NONE, NONE);
  return record;
}

/* `centre` is the same throughout a visit. */
static int32_t next_centre(Star *star, const word *centre, int32_t transition) {
  Memo *known = &star->next_centres[transition % (1 << MEMO_BITS)];
  if (known->visit != star->visit || known->from != transition) {
    const word *record = centre_after(star, centre, &star->transitions.at[transition]);
    *known = (Memo){star->visit, transition, intern(star, &star->centres, record, 1)};
  }
  return known->to;
}

static void wait_at(Star *star, int32_t centre, Branch branch) {
  word *lists = after(&star->centres, centre);
  branch.next = high_of(*lists);
  *lists = pair(PUSH(star, branches, branch), low_of(*lists));
  if (branch.next == NONE) PUSH(star, queue, centre);
}

static int32_t add_exit_record(Star *star, const word *record, size_t extra) {
  int32_t offset = star->exit_words.used;
  for (size_t i = 0, length = record_length(record) + extra; i < length; i++)
    PUSH(star, exit_words, record[i]);
  return offset;
}

/* It takes with it the centre and the sets of the state at hand, each of which is copied once. */
static void add_exit(Star *star, Branch branch) {
  if (star->exit_centre == NONE) star->exit_centre = add_exit_record(star, hosts_of(star) - 1, 0);
  if (star->exit_sets == NONE && !is_alone(star)) {
    const int32_t *sets = star->tuples.at + branch.sets;
    star->exit_sets = star->exit_words.used;
    for (int place = 0; place < star->leaves; place++) PUSH(star, exit_words, 0);
    for (int place = 0; place < star->leaves; place++) {
      word *copy = after(&star->sets, sets[place]) + 1;
      if (low_of(*copy) == NONE)
        *copy = add_exit_record(star, star->sets.records.at + sets[place], AFTER_SET);
      star->exit_words.at[star->exit_sets + place] = *copy;
    }
  }
  branch.next = star->exit_centre, branch.sets = star->exit_sets;
  PUSH(star, exits, branch);
}

/* Whether the last undocked robot has not been this leaf at this centre, with as many moves. */
static bool is_first_visit(Star *star, int32_t centre, int32_t leaf, int32_t moves) {
  word key[] = {2, pair(centre, leaf), 0};
  word *seen = after(&star->visits, intern(star, &star->visits, key, 1));
  if (*seen > (word)moves) return false;
  *seen = moves + 1;
  return true;
}

/* What a decoupled state has of one in which nobody can act. */
typedef struct {
  bool possible, unmet;
  int32_t branch; /* whose state has it */
} Standstill;

static void branch_by(Star *star, int32_t transition, int32_t moves, Standstill hosts) {
  Transition step = star->transitions.at[transition];
  Branch branch = star->here;
  branch.transition = transition;
  branch.moves = moves_after(star, moves, transition);
  bool docks = step.leaf != NONE && step.next_leaf == NONE;
  if (docks && is_alone(star)) {
    if (hosts.unmet || host_alone(star, step.next_host).unmet)
      stop_undecided(star, STANDSTILL, transition);
    return;
  }
  if (docks || step.next_host == GONE) return add_exit(star, branch);
  int32_t centre = next_centre(star, hosts_of(star) - 1, transition);
  if (!is_alone(star) || is_first_visit(star, centre, step.next_leaf, branch.moves))
    wait_at(star, centre, branch);
}

static Standstill branch_by_hosts(Star *star) {
  Standstill still = {.possible = true, .branch = star->here.parent};
  star->here.place = NONE;
  for (int h = 0; h < host_count(star); h++) {
    Meeting meeting = host_alone(star, low_of(hosts_of(star)[h]));
    still.possible &= !meeting.count || may_crash(star);
    still.unmet |= meeting.unmet;
    meeting.count += may_crash(star) && !is_alone(star);
    for (int32_t i = meeting.first; i < meeting.first + meeting.count; i++)
      branch_by(star, i, 0, still);
  }
  return still;
}

/* By the robot whose set is at hand. */
static Standstill branch_by_members(Star *star, Standstill hosts) {
  Standstill still = {.possible = may_crash(star), .branch = star->here.parent};
  if (star->question.watch_goals && has_cycle(star)) stop_undecided(star, ENDLESS, NONE);
  for (size_t m = 0; m < star->members.used; m++) {
    int32_t leaf = star->members.at[m];
    Meeting meeting = meeting_of(star, leaf);
    star->here.parent = star->parts.at[leaf].origin;
    if (!meeting.count && !still.unmet)
      still = (Standstill){true, meeting.unmet, star->here.parent};
    /* A crash can wait until the last robot is there to see it. */
    meeting.count +=
        is_alone(star) && may_crash(star) && star->host_on[star->parts.at[leaf].node] != NONE;
    for (int32_t i = meeting.first; i < meeting.first + meeting.count; i++)
      if (star->transitions.at[i].next_host != NONE)
        branch_by(star, i, star->parts.at[leaf].moves, hosts);
  }
  return still;
}

static inline Standstill together(Standstill a, Standstill b) {
  return (Standstill){a.possible && b.possible, a.unmet || b.unmet, b.branch};
}

static inline void count_state(Star *star, Standstill still) {
  __atomic_store_n(&star->expanded, star->expanded + 1, __ATOMIC_RELAXED);
  star->here.parent = still.branch;
  if (still.possible && still.unmet) stop_undecided(star, STANDSTILL, NONE);
  keep_to_share(star);
}

static void expand(Star *star, Kept state) {
  star->here = (Branch){.parent = state.branch, .sets = state.sets, .epoch = state.epoch};
  star->exit_sets = NONE;
  Standstill hosts = branch_by_hosts(star), still = hosts;
  for (int place = 0; place < star->leaves; place++) {
    const int32_t *sets = star->tuples.at + state.sets;
    int twin = 0;
    while (sets[twin] != sets[place]) twin++;
    if (twin < place) continue; /* robots with one set are interchangeable */
    star->here.place = place;
    begin_set(star);
    add_members(star, sets[place], state.branch);
    still = together(still, branch_by_members(star, hosts));
  }
  count_state(star, still);
}
