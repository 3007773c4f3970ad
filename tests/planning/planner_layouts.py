"""How each planner lays out a plan and its log."""

# The log before a plan, the form of its steps, and the log after it.
PLANNERS = {
    "by hand": ("", "({call})", ""),
    "as calls": ("# mine\n", "{next}. {python}", ""),
    "bare": ("", "{call}", ""),
    "sas_plan": ("", "({call} )", "; cost = 3 (unit cost)\n"),
    "our own": ("", "({call})", "; 3 steps, and no plan is shorter\n"),
    "fast downward": (
        "INFO  Translating.\nParsing...\n4 relevant atoms\nDone! [0.01s CPU]\n[t=0.1s, 9 KB] Solution found!\n"
        "[t=0.1s, 9 KB] Actual search time: 0.1s\n",
        "{call}  (1)",
        "[t=0.1s, 9 KB] Plan length: 3 step(s).\nSolution found.\nPeak memory: 9 KB\nsearch exit code: 0\n",
    ),
    "ff": (
        "ff: parsing domain file\n ... done.\nCueing down from goal distance: 3 into depth [1]\n   2  [1][2]\n   0\n"
        "\nff: found legal plan as follows\n\nstep ",
        "    {index}: {upper}",
        "    9: REACH-GOAL\nplan cost: 3.0\n\ntime spent:    0.00 seconds searching\n      0.00 seconds total time\n",
    ),
    "optic": (
        "Number of literals: 5\nTables: [10%] [20%]\x08\x08\n\x1b[01;34mNo analytic limits found\x1b[00m\n"
        "(wear cog) has a finite lower bound: [0,inf]\n- Duration of (pick cog bin) is not constant-bounded\n"
        "66% are compression-safe\nb (2.000 | 1.000)\n(G)\n; Plan found with metric 3.002\n; Time 0.01\n",
        "{index}.00{index}: ({call})  [1.000]",
        "\n * All goal deadlines now no later than 3.002\n\nResorting to best-first search\n(G)\nProblem Unsolvable\n",
    ),
    "tfd": (
        "Best heuristic value: 2 [expanded 3 state(s)]\n\nFound new plan:\n",
        "{index}.00100000: ({call}) [1.00000000]",
        "Solution with original makespan 3.003 found (ignoring no-moving-targets-rule).\nSearch time: 0.1 seconds\n",
    ),
    "lpg": (
        "Searching ('.' = every 50 search steps):\n solution found: \n\nPlan computed:\n"
        "   Time: (ACTION) [action Duration; action Cost]\n",
        " {index}.0000: ({upper}) [D:1.00; C:1.00]",
        "\n\nSolution number: 1\nActions:         3\n     Plan file:       plan_task_1.SOL\n",
    ),
    "lpg's file": ("\n; Version LPG-td-1.4\n; Seed 1\n\n", "{index}.0002:   ({upper}) [1.0000])", ""),
    "enhsp": (
        "Grounding..\n|F|:5\n g(n)= 1.0 h(n)=2.0\nProblem Solved\n\nFound Plan:\n",
        "{index}.0: ({call})\n{index}.0: -----waiting---- [{next}.0]",
        "\nPlan-Length:3\nMetric (Search):3.0\n",
    ),
    "plansys2": (
        "> set goal (and(at cog jig))\n> get plan\nplan: \n",
        "{index}:\t({call})\t[1]",
        "> quit\nFinishing...\n",
    ),
    "ros": ("[planner-1] [INFO] [17.25] [planner]: ready\n", "[planner-1] {index}.000: ({call})  [1.000]", ""),
    "unknown": ("12:30:01 started\n1. Parsing\n3 objects\n", "{index}e0: ({call}) [1]", "2: 14 states\nEND\n"),
}


def written(planner, calls):
    before, form, after = PLANNERS[planner]
    lines = [
        form.format(
            call=call,
            upper=call.upper(),
            python=f"{call.split()[0]}({', '.join(call.split()[1:])})",
            index=index,
            next=index + 1,
        )
        for index, call in enumerate(calls)
    ]
    return before + "".join(f"{line}\n" for line in lines) + after
