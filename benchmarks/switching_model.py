"""Print tree-switching for SPIN, tuned the way an expert in it would.

    switching_model.py petersen 5 > m.pml

Its robots order labels and overwrite hosts, so it starts from every placement, and not only the
sorted ones. It covers every schedule on the sorted port labelling, and clears what a robot no
longer needs when it docks. It checks the step bound, and that a run can only end with all docked.
"""

import sys

from peer_model import spin_tables

from verifier.graphs.load import load_graph

SPIN = """\
#define K {k}
#define D {delta}
#define NONE 255
#define EXPLORE 0
#define BACKTRACK 1
#define CONTEND 2
#define SETTLED 3
#define H (host[at[i]] - 1)
#define MOVE(out) tmp = at[i] * D + (out); at[i] = far[tmp]; port[i] = back[tmp]; moves[i]++; \\
  assert(moves[i] <= {bound})
#define LEAVE(after, up) out = (((after) + 1) & 255) % deg[at[i]]; \\
  state[i] = (out == (up) -> BACKTRACK : EXPLORE); MOVE(out)
#define JOIN tree[i] = tree[H]; level[i] = level[H]; LEAVE(port[H], port[H])
#define VISIT level[i]++; if \\
  :: tree[i] < tree[H] -> tree[H] = tree[i]; level[H] = level[i]; port[H] = port[i]; \\
     LEAVE(port[i], port[i]) \\
  :: tree[i] > tree[H] -> JOIN \\
  :: tree[i] == tree[H] && level[i] == level[H] && port[i] == port[H] -> LEAVE(port[i], port[i]) \\
  :: else -> state[i] = BACKTRACK; MOVE(port[i]) fi
hidden byte deg[{n}], far[{slots}], back[{slots}], tmp, out;
/* `port` is the entry port, which is the parent port once a robot has docked. */
byte host[{n}], at[K], port[K], state[K], tree[K], level[K], moves[K];

proctype robot(byte i) {{
  do
  :: d_step {{ state[i] == EXPLORE && host[at[i]] == 0 -> state[i] = CONTEND }}
  :: d_step {{ state[i] == CONTEND && host[at[i]] == 0 ->
       host[at[i]] = i + 1; state[i] = SETTLED; level[i]++; moves[i] = 0 }}; goto end
  :: d_step {{ state[i] != BACKTRACK && host[at[i]] != 0 -> VISIT }}
  :: d_step {{ state[i] == BACKTRACK -> level[i]--;
       if :: tree[i] > tree[H] -> JOIN :: else -> LEAVE(port[i], port[H]) fi }}
  od;
end: false
}}

init {{
  byte r, v;
  atomic {{
    d_step {{ {tables} }};
    do
    :: r < K && v < {n} - 1 -> v++
    :: r < K -> at[r] = v; port[r] = NONE; tree[r] = r; r++; v = 0
    :: r == K -> break
    od;
    for (r : 0 .. K - 1) {{ run robot(r) }}
  }}
}}
"""


def switching_model(name: str, k: int) -> str:
    graph = load_graph(name)
    n, delta, bound = graph.n, graph.max_degree, k * (4 * graph.m - 2 * graph.n + 2)
    return SPIN.format(
        k=k, n=n, delta=delta, slots=n * delta, bound=bound, tables=spin_tables(graph)
    )


if __name__ == "__main__":
    print(switching_model(sys.argv[1], int(sys.argv[2])))
