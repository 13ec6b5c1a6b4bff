/* A visit to a centre. All the branches that wait there are taken together, so that the states
 * which others cover are never expanded. */
#pragma once
#include "branching.h"

enum { RIVALS = 64 }; /* of the states with its centre, the newest that a state is compared with */

/* The set that a robot had before a branch, or NONE for the one that took it. */
static int32_t set_before(const Star *star, int32_t number, int place) {
  const Branch *branch = &star->branches.at[number];
  if (branch->transition != NONE && branch->place != NONE) {
    int32_t leaf = star->transitions.at[branch->transition].next_leaf;
    if (leaf != NONE && place == branch->place) return NONE;
    place += leaf == NONE && place >= branch->place; /* as the parent, in which it was undocked */
  }
  return star->tuples.at[branch->sets + place];
}

/* Adds a robot's set after a branch, not yet closed, to the one at hand. */
static void add_seeds(Star *star, int32_t number, int32_t set) {
  const Branch *branch = &star->branches.at[number];
  if (set != NONE) add_members(star, set, number);
  else add_member(star, star->transitions.at[branch->transition].next_leaf, branch->moves, number);
}

/* Whether each set of `inner` lies within one of `outer` of its own. It may miss a way to pair
 * them. Where robots have labels, no two share a leaf, and so each is paired with itself. */
static bool is_covered(Star *star, int32_t inner, int32_t outer) {
  word *spare = star->scratch;
  int count = star->leaves;
  for (int i = 0; i < count; i++) spare[i] = star->tuples.at[outer + i];
  for (int i = 0; i < count; i++) {
    int match = i;
    while (match < count && !lies_within(star, star->tuples.at[inner + i], spare[match])) match++;
    if (match == count) return false;
    spare[match] = spare[i];
  }
  return true;
}

static bool is_new(Star *star, int32_t sets) {
  word *record = star->scratch;
  size_t known = star->states.count;
  int length = star->leaves + 1 + star->question.timed;
  record[0] = pair(star->centre, length);
  record[star->leaves + 1] = star->here.epoch;
  for (int i = 0; i < star->leaves; i++) record[1 + i] = star->tuples.at[sets + i];
  sort_words(record + 1, star->leaves);
  intern(star, &star->states, record, 0);
  return star->states.count > known;
}

static const Closure *closure_of(Star *star, int32_t number, int32_t set) {
  const Branch *branch = &star->branches.at[number];
  word seeds = set != NONE
                   ? pair(NONE, set)
                   : pair(star->transitions.at[branch->transition].next_leaf, branch->moves);
  int32_t epoch = star->here.epoch;
  Closure *known = &star->closures[hash_record((word[]){seeds, epoch}, 2) >> (64 - MEMO_BITS)];
  if (known->seeds == seeds && known->visit == star->visit && known->epoch == epoch) return known;
  star->may_act = false;
  begin_set(star);
  add_seeds(star, number, set);
  close_set(star);
  *known = (Closure){seeds, star->visit, epoch, store_set(star), star->may_act};
  return known;
}

/* Keeps the state with these sets, unless another covers it. */
static bool keep(Star *star, int32_t branch, int32_t sets) {
  int32_t epoch = star->here.epoch;
  word *lists = after(&star->centres, star->centre);
  bool wanted = is_new(star, sets);
  word summary = 0;
  for (int place = 0; wanted && place < star->leaves; place++)
    summary |= *after(&star->sets, star->tuples.at[sets + place]);
  Kept *kept = star->kept.at;
  for (int32_t at = low_of(*lists), n = 0; wanted && at != NONE && n < RIVALS; at = kept[at].older)
    if (n++, !kept[at].covered && kept[at].epoch >= epoch && !(summary & ~kept[at].summary))
      wanted = !is_covered(star, sets, kept[at].sets);
  if (!wanted) {
    star->tuples.used = sets;
    return false;
  }
  for (int32_t at = low_of(*lists), n = 0; at != NONE && n < RIVALS; at = kept[at].older)
    if (n++, !kept[at].covered && kept[at].epoch <= epoch && !(kept[at].summary & ~summary))
      kept[at].covered = is_covered(star, kept[at].sets, sets);
  *lists = pair(high_of(*lists),
                PUSH(star, kept, {summary, sets, branch, epoch, low_of(*lists), false}));
  return true;
}

/* The state after a branch and, if time is counted, one for each later epoch that can begin. */
static void admit(Star *star, int32_t branch) {
  keep_to_share(star);
  for (int place = 0; place < star->leaves; place++)
    star->before[place] = set_before(star, branch, place);
  for (star->here.epoch = star->branches.at[branch].epoch;; star->here.epoch++) {
    int32_t sets = star->tuples.used;
    bool may_act = false;
    for (star->here.place = 0; star->here.place < star->leaves; star->here.place++) {
      const Closure *closed = closure_of(star, branch, star->before[star->here.place]);
      may_act |= closed->may_act;
      PUSH(star, tuples, closed->set);
    }
    if (!keep(star, branch, sets) || !star->question.timed || !may_act) return;
    if (star->here.epoch > LAST_EPOCH) stop_undecided(star, ENDLESS, NONE);
    for (int place = 0; place < star->leaves; place++)
      if (!outlasts(star, star->before[place] = star->tuples.at[sets + place], star->here.epoch))
        return;
  }
}

/* With one robot undocked, the union of the states at a centre is a state. */
static void expand_union(Star *star) {
  const int32_t *branch = star->waiting.at, *end = branch + star->waiting.used;
  star->here = (Branch){.parent = *branch};
  Standstill hosts = branch_by_hosts(star);
  star->here.place = 0;
  begin_set(star);
  for (; branch < end; branch++) add_seeds(star, *branch, set_before(star, *branch, 0));
  close_set(star);
  count_state(star, together(hosts, branch_by_members(star, hosts)));
}

static void take_waiting(Star *star) {
  word *lists = after(&star->centres, star->centre);
  star->waiting.used = 0;
  for (int32_t at = high_of(*lists); at != NONE; at = star->branches.at[at].next)
    PUSH(star, waiting, at);
  *lists = pair(NONE, low_of(*lists));
}

static void visit_centre(Star *star) {
  star->visit++;
  star->exit_centre = star->exit_sets = NONE;
  for (int h = 0; h < host_count(star); h++)
    star->host_on[high_of(hosts_of(star)[h])] = low_of(hosts_of(star)[h]);
  take_waiting(star);
  if (is_alone(star)) expand_union(star);
  else {
    size_t first = star->kept.used;
    for (size_t i = 0; i < star->waiting.used; i++) admit(star, star->waiting.at[i]);
    for (size_t i = first; i < star->kept.used; i++)
      if (!star->kept.at[i].covered) expand(star, star->kept.at[i]);
  }
  for (int h = 0; h < host_count(star); h++) star->host_on[high_of(hosts_of(star)[h])] = NONE;
}
