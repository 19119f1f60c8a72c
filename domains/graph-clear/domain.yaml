# Graph-clear.
#
# Sweep the nodes of a contaminated graph one at a time. A sweep takes robots for the node, for
# each of its edges, and for every other edge between a clean node and a contaminated one.
# Minimise the most robots that any sweep takes.
cost_type: integer
reduce: min

objects: [node]

state_variables:
  - {name: dirty, type: set, object: node}
  # The robots on the edges between clean and dirty nodes. It follows from `dirty`, and is kept to
  # save a double sum at every use.
  - {name: guards, type: integer}

tables:
  - {name: sweepers, type: integer, args: [node]}
  # The robots that block an edge: symmetric, and 0 where there is no edge.
  - {name: blockers, type: integer, args: [node, node]}
  # Their sum over the edges of a node.
  - {name: all_blockers, type: integer, args: [node]}

transitions:
  # The node's edges to clean nodes are guarded already, and are free afterwards. Its edges to
  # dirty nodes need blockers now, who stay.
  - name: sweep
    parameters: [{name: next, object: dirty}]
    effect:
      dirty: (remove next dirty)
      guards: (- (+ guards (* 2 (sum blockers next dirty))) (all_blockers next))
    cost: (max (+ guards (+ (sweepers next) (sum blockers next dirty))) cost)

base_cases:
  - conditions:
      - (is_empty dirty)
    cost: 0

dual_bounds:
  # The guards stand through the next sweep.
  - (if (is_empty dirty) 0 guards)
