/* The search of one group. It copies what it needs of the last layer, and leaves only its exits
 * behind, so that its tables stay small enough for the cache. */
#pragma once
#include "centres.h"

static void seed(Star *star) {
  const Question *question = &star->question;
  StarSearch *search = star->search;
  word empty[] = {1, pair(NONE, NONE)};
  int32_t centre = intern(star, &star->centres, empty, 1);
  for (int start = 0; start < question->starts; start++) {
    Branch first = {.parent = NONE, .place = start, .transition = NONE, .sets = star->tuples.used};
    first.epoch = question->timed;
    for (int robot = 0; robot < question->k; robot++) {
      begin_set(star);
      for (int i = 0; i < question->width; i++) {
        int node = question->given ? question->given[robot] : start + i;
        search->place(search->worker, robot, node, &star->listener);
        catch_up(star); /* the first layer has no other group */
        add_member(star, star->transitions.at[star->transitions.used - 1].next_leaf, first.epoch,
                   NONE);
      }
      PUSH(star, tuples, store_set(star));
    }
    wait_at(star, centre, first);
  }
}

/* Many centres may bring one set, so it is stored once. `first_visit` is that of this entry. */
static int32_t enter_set(Star *star, const Group *from, int32_t set, int64_t first_visit) {
  Memo *known = &star->entered_sets[set % (1 << MEMO_BITS)];
  if (known->visit != first_visit || known->from != set)
    *known = (Memo){first_visit, set, intern(star, &star->sets, from->words + set, AFTER_SET)};
  return known->to;
}

static void enter(Star *star, const Entry *entry) {
  const Group *from = &star->search->last_layer.at[entry->group];
  int64_t first_visit = star->visit + 1;
  for (int32_t i = entry->first, centre = NONE; i < entry->end; i++) {
    Branch branch = from->exits[i];
    if (branch.next != centre) centre = branch.next, star->visit++;
    int32_t sets = star->tuples.used;
    for (int place = 0; place < from->width; place++) {
      int32_t set = from->words[branch.sets + place];
      PUSH(star, tuples, place == branch.place ? NONE : enter_set(star, from, set, first_visit));
    }
    branch.sets = sets;
    wait_at(star, next_centre(star, from->words + centre, branch.transition), branch);
    keep_to_share(star);
  }
}

static inline int32_t *exits_beside(Star *star, const Branch *exit) {
  return &star->exits_at[star->transitions.at[exit->transition].node];
}

/* Sorts them by counting. Only the nodes that have some are looked at, since there may be many. */
static void leave_exits(Star *star, Group *group) {
  const Branch *exits = star->exits.at;
  size_t count = star->exits.used, words = star->exit_words.used;
  if (!count) return;
  star->waiting.used = 0;
  for (size_t i = 0; i < count; i++)
    if (!(*exits_beside(star, &exits[i]))++)
      PUSH(star, waiting, star->transitions.at[exits[i].transition].node);
  const int32_t *nodes = star->waiting.at;
  group->nodes = star->waiting.used;
  group->width = is_alone(star) ? 0 : star->leaves;
  group->bytes = words * sizeof(word) + count * sizeof(Branch) + group->nodes * sizeof(int32_t);
  group->words = charge(star->allowance, group->bytes) ? malloc(group->bytes) : NULL;
  if (!or_give_up(star->allowance, group->words)) stop(star);
  group->exits = (Branch *)(group->words + words);
  group->ends = (int32_t *)(group->exits + count);
  memcpy(group->words, star->exit_words.at, words * sizeof(word));
  for (int32_t i = 0, start = 0; i < group->nodes; start = group->ends[i++]) {
    group->ends[i] = start + star->exits_at[nodes[i]];
    star->exits_at[nodes[i]] = start;
  }
  for (size_t i = 0; i < count; i++) group->exits[(*exits_beside(star, &exits[i]))++] = exits[i];
  for (int32_t i = 0; i < group->nodes; i++) star->exits_at[nodes[i]] = 0;
}

/* Its slots are kept for the next group, unless that would make each small one slow. */
static void empty_table(Star *star, Table *table) {
  size_t bytes = table->slot_count * sizeof *table->slots;
  if (table->slot_count > 16 * table->count + 64) {
    release(star->allowance, table->slots, bytes);
    table->slots = NULL, table->slot_count = 0;
  } else if (bytes) memset(table->slots, 0, bytes);
  table->count = table->records.used = 0;
}

static void search_group(Star *star, Group *group) {
  const StarSearch *search = star->search;
  empty_table(star, &star->centres), empty_table(star, &star->sets);
  empty_table(star, &star->states), empty_table(star, &star->visits);
  star->branches.used = star->exits.used = star->exit_words.used = 0;
  star->kept.used = star->tuples.used = star->queue.used = 0;
  star->leaves = group->leaves;
  star->leaf = star->host = star->here.parent = NONE;
  if (group->entry == NONE) seed(star);
  for (int32_t at = group->entry; at != NONE; at = search->entries.at[at].next)
    enter(star, &search->entries.at[at]);
  star->entered = star->branches.used;
  for (size_t i = 0; i < star->queue.used; i++) {
    star->centre = star->queue.at[i];
    visit_centre(star);
  }
  lock(star);
  save_worst(star);
  for (size_t i = 0; i < star->exits.used; i++)
    star->exits.at[i].parent = save_way(star, star->exits.at[i].parent);
  unlock(star);
  leave_exits(star, group);
}
