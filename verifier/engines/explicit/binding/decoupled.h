/* The decoupled search, as Python sees it. */
#pragma once
#include "model.h"

/* A part is the state of one robot: a leaf if it is undocked, and otherwise a host. Parts are
 * numbered as they turn up. This is what one rule does to the one or two parts on a node. */
typedef struct {
  int32_t node, rule, moved;
  int32_t host;            /* NONE on a free node */
  int32_t leaf, next_leaf; /* NONE if it is the host that acts; the second also if the leaf docks */
  int32_t next_host;       /* NONE if a leaf acts and leaves the centre as it is */
} Transition;

enum { GONE = -2 }; /* the next host, if the transition is that host's crash */

/* The way into a decoupled state: a transition of the robot that has this place among the
 * undocked ones, from the state that `parent` leads to. A first state has neither parent nor
 * transition, and the number of its start for a place. */
typedef struct {
  int32_t parent, place, transition, moves;
  int32_t epoch; /* in which it is taken, if time is counted */
  int32_t sets;  /* those of the parent's state */
  int32_t next;  /* that waits at the same centre */
} Branch;

typedef struct {
  int32_t k, n, hosts_rest, watch_goals;
  int32_t crashes; /* the most hosts that may crash */
  /* If time is counted, each `moves` is a deadline instead: the last epoch in which that robot may
   * take its next step. The most and the worst are then the epoch in which a move ends. */
  int32_t timed;
  int32_t most_moves; /* NONE if they are not counted */
  /* In each start, each robot may be on `width` nodes: its own in `given`, if there is that, or
   * else those from the start's number on. These become the first transitions, by start and then by
   * robot. */
  int32_t starts, width;
  const int32_t *given;
} Question;

/* Whether a run may come to a standstill, or go on for ever, short of a goal. */
enum { DECIDED, STANDSTILL, ENDLESS };
enum { LAST_EPOCH = 1024 }; /* a run that passes it is taken to be endless */

typedef struct {
  Allowance allowance;
  int64_t worst_moves;
  int32_t progress; /* FINISHED, UNFINISHED at a witness or an obstacle, or STOPPED */
  int32_t obstacle;
  /* Where it stopped: at the step that broke a clause or was a move too many, or at the last step
   * before a standstill. That has no transition if it is local steps that lead there. */
  Branch witness;
  Branch worst; /* the step that set `worst_moves` */
} Report;

typedef struct StarSearch StarSearch;
typedef struct Listener Listener;
typedef void Place(Worker *, int robot, int node, Listener *);
typedef int Meet(Worker *, const uint64_t *leaf, const uint64_t *host, Listener *);

/* Of a compiled model. The first tells of a robot's first part, as a transition from nowhere. The
 * second tells of each transition of the leaf or, without one, of the host, and returns whether
 * that robot's share of some goal is unmet. */
EXPORT void model_place(Worker *w, int robot, int node, Listener *listener);
EXPORT int model_meet(Worker *w, const uint64_t *leaf, const uint64_t *host, Listener *listener);

EXPORT StarSearch *star_new(const Question *question, int threads, int64_t bytes, Worker *w,
                            Place *place, Meet *meet);
EXPORT void star_free(StarSearch *search);

/* Gives the number of its groups, or 0 if the search is over. Then each thread that is to share
 * them calls the second, with its own number. What is found does not depend on how many do. */
EXPORT int star_next_layer(StarSearch *search);
EXPORT void star_search_groups(StarSearch *search, int thread);

/* Any thread may call these two at any time. */
EXPORT void star_cancel(StarSearch *search);
EXPORT int64_t star_states(const StarSearch *search);

EXPORT Report *star_report(StarSearch *search);
EXPORT const Branch *star_branches(const StarSearch *search);
EXPORT const Transition *star_transitions(const StarSearch *search);
EXPORT int star_transition_count(const StarSearch *search);
