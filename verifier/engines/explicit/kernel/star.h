/* What a decoupled search stores. A thread stops by a long jump. */
#pragma once
#include "cycles.h"
#include "listener.h"
#include "table.h"
#include <setjmp.h>

/* The transitions of a leaf beside a host or on a free node, or those of a host by itself. If
 * hosts may crash, that transition comes after these. */
typedef struct {
  int32_t first, count;
  bool unmet;
} Meeting;

enum { UNKNOWN = -2 };

typedef struct {
  int32_t node;
  int32_t last_host; /* and the meeting with it, since most centres share most hosts */
  Meeting last_meeting;
  /* As a member of the set at hand, if it has that set's stamp. */
  int32_t moves, origin, waits;
  int64_t stamp;
} Part;

/* A decoupled state, in the list of those with its centre. */
typedef struct {
  word summary; /* of all its sets */
  int32_t sets, branch, epoch, older;
  bool covered; /* by another, before it was expanded */
} Kept;

/* What a set, or a single leaf with its moves, closes to at one centre in one epoch. */
typedef struct {
  word seeds;
  int64_t visit;
  int32_t epoch, set;
  bool may_act;
} Closure;

typedef struct {
  int64_t visit;
  int32_t from, to;
} Memo;

enum { MEMO_BITS = 10 };

#define LIST(Item)                                                                                 \
  struct {                                                                                         \
    Item *at;                                                                                      \
    size_t used, room;                                                                             \
  }

/* The centres with the same nodes occupied, and as many crashes. A branch that docks a robot or
 * crashes a host is an exit: it leads to a group of the next layer. No other leaves the group. */
typedef struct {
  int32_t leaves, entry; /* the first of a list */
  int32_t is_done;
  int64_t states;
  /* One block, for the next layer. An exit's `next` is its centre. That and its `sets` are offsets
   * into `words`, as is each of those sets. Those at one node are together. */
  word *words;
  Branch *exits;
  int32_t *ends, nodes, width; /* the last is the number of sets that an exit has */
  size_t bytes;
} Group;

/* Some exits of a group of the last layer. */
typedef struct {
  int32_t group, first, end, next;
} Entry;

typedef LIST(Group) Layer;
typedef struct Star Star;

/* What the threads share. See threads.h for when they may touch it. */
struct StarSearch {
  Report report;
  Worker *worker;
  Place *place;
  Meet *meet;
  Star *stars;
  int threads;

  Table part_records, meetings;
  LIST(word) parts; /* pairs of a node and an offset in `part_records` */
  LIST(Transition) transitions;
  LIST(Branch) branches; /* on the way to an exit, the witness or the worst case */
  LayerGraph host_changes;

  Layer layer, last_layer;
  LIST(Entry) entries;
  Table group_keys;
  int32_t taken, lock, searching; /* the last is a number of threads */
  int64_t surplus;                /* the states of groups that came after the witness */
};

/* What one thread has. */
struct Star {
  Listener listener; /* first, so that its functions can find the rest */
  StarSearch *search;
  Allowance *allowance;
  Question question;
  jmp_buf exit;
  int64_t expanded, expanded_before, worst_moves; /* the second: before this group */
  int32_t group, done_before; /* every group with a lower number than that is done */
  bool has_lock, has_worst;
  int64_t left_when_weighed; /* of the allowance */

  Table meetings; /* these three are copies of the search's */
  LIST(Part) parts;
  LIST(Transition) transitions;

  /* Of the group at hand. */
  int32_t leaves, entered; /* the parents of so many first branches are among the search's */
  Table centres, sets, states, visits;
  LIST(Branch) branches, exits;
  LIST(Kept) kept;
  LIST(int32_t) tuples; /* of sets, one for each undocked robot, in the order of the robots */
  LIST(int32_t) queue;  /* the centres at which branches wait */
  LIST(word) exit_words;
  int32_t *exits_at; /* by node */

  /* The centre, the state, the set and the meeting at hand. */
  int32_t centre, *host_on;
  int32_t exit_centre, exit_sets; /* NONE until they are in `exit_words` */
  int32_t *before; /* by place: the sets from which those of the next state are made */
  bool may_act;    /* whether some member of the set just closed has a transition */
  LIST(int32_t) members, open, waiting;
  int64_t stamp, visit; /* these change with the set and with the centre */
  Branch here;
  int32_t leaf, host;
  /* The latest answers, since the states at one centre share much. */
  Closure closures[1 << MEMO_BITS];
  Memo next_centres[1 << MEMO_BITS], entered_sets[1 << MEMO_BITS];
  word *scratch; /* room for any record, and what is stored after it */
};

/* All that grows in a thread. Between two groups it can do without any of it. */
#define EACH_BLOCK(DO, star)                                                                       \
  BLOCKS_OF(DO, star->meetings), BLOCKS_OF(DO, star->centres), BLOCKS_OF(DO, star->sets),          \
      BLOCKS_OF(DO, star->states), BLOCKS_OF(DO, star->visits), ITEMS_OF(DO, star->parts),         \
      ITEMS_OF(DO, star->transitions), ITEMS_OF(DO, star->branches), ITEMS_OF(DO, star->exits),    \
      ITEMS_OF(DO, star->exit_words), ITEMS_OF(DO, star->kept), ITEMS_OF(DO, star->tuples),        \
      ITEMS_OF(DO, star->queue), ITEMS_OF(DO, star->members), ITEMS_OF(DO, star->open),            \
      ITEMS_OF(DO, star->waiting)
#define ITEMS_OF(DO, list) DO((list).at, (list).room, (list).used)
#define BLOCKS_OF(DO, table)                                                                       \
  ITEMS_OF(DO, (table).records), DO((table).slots, (table).slot_count, (table).count)

enum { MOST_WORDS = (1 << LENGTH_BITS) - 1, SCRATCH_WORDS = MOST_WORDS + 3 };

static _Noreturn void stop(Star *star) { longjmp(star->exit, 1); }

static inline void stop_if_interrupted(Star *star) {
  if (interrupted(&star->listener.sink)) stop(star);
}

static __attribute__((noinline)) void *grown(Star *star, void *at, size_t *room, size_t size) {
  size_t more = *room / 2 + 64;
  bool allowed = *room + more < INT32_MAX && charge(star->allowance, more * size);
  void *moved = or_give_up(star->allowance, allowed ? realloc(at, (*room + more) * size) : NULL);
  if (!moved) stop(star);
  *room += more;
  return in_huge_pages(moved, *room * size);
}

/* Gives the item's index. */
#define PUSH(star, list, ...)                                                                      \
  ({                                                                                               \
    __typeof__(*(star)->list.at) pushed = __VA_ARGS__;                                             \
    if ((star)->list.used == (star)->list.room)                                                    \
      (star)->list.at = grown(star, (star)->list.at, &(star)->list.room, sizeof pushed);           \
    (star)->list.at[(star)->list.used] = pushed;                                                   \
    (int32_t)(star)->list.used++;                                                                  \
  })

/* The offset of the record, which is added with `extra` of the words after it if it is new. */
static inline int32_t intern(Star *star, Table *table, const word *record, size_t extra) {
  uint32_t hash = hash_record(record, record_length(record));
  size_t offset = find_or_add(star->allowance, table, record, hash, extra);
  if (offset > INT32_MAX) or_give_up(star->allowance, NULL), stop(star);
  return offset;
}

/* The words stored after a record. */
static inline word *after(const Table *table, int32_t offset) {
  return table->records.at + offset + record_length(table->records.at + offset);
}

static inline word pair(int32_t high, int32_t low) {
  return (word)(uint32_t)high << 32 | (uint32_t)low;
}
static inline int32_t high_of(word both) { return both >> 32; }
static inline int32_t low_of(word both) { return (uint32_t)both; }

/* The last undocked robot is the only one to change the centre, so it needs no sets to be kept. */
static inline bool is_alone(const Star *star) {
  return star->leaves == 1 && star->question.hosts_rest;
}
