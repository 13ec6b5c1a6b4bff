"""The explicit-state engine: generated C, searched by a parallel kernel. In the order of a check:

engine.py          takes a job, as any_graph.py does for `any:D`, simulation.py for one run and
                   batches.py for a hunt, whose instances come from drawing/;
plan.py            applies the reductions: which program to build, and from which states to start;
generation/        writes the model's own C, on top of the successor function in runtime/;
compilation/       builds it and the kernel;
binding/           loads them, and gives each thread a copy of the model;
search/            decides which searches to run, and drives each;
kernel/            is the search loop, which knows nothing of robots;
decoupled/         runs the decoupled search, in place of search/;
counterexamples/   turns a path of stored states back into a run of real robots.
"""
