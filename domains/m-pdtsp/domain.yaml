# The one-to-one multi-commodity pickup and delivery travelling salesperson problem.
#
# One vehicle goes from stop 0 to the stop `last` through all the others. Each commodity is picked
# up at one stop and delivered at another, and the load never exceeds `capacity`. Minimise the
# length of the path.
cost_type: integer
reduce: min

objects: [stop]

state_variables:
  # It never holds stop 0 or `last`.
  - {name: to_visit, type: set, object: stop}
  - {name: here, type: element, object: stop}
  - {name: load, type: integer, preference: less}

tables:
  - {name: last, type: element}
  - {name: capacity, type: integer}
  # What is picked up at a stop, less what is delivered there.
  - {name: load_change, type: integer, args: [stop]}
  # The stops that must be visited before a stop.
  - {name: earlier, type: set, object: stop, args: [stop], default: []}
  # False for a leg that the precedences or the capacity rule out.
  - {name: road, type: bool, args: [stop, stop], default: false}
  # What a leg costs, and the least of that over the roads into and out of a stop.
  - {name: distance, type: integer, args: [stop, stop]}
  - {name: shortest_in, type: integer, args: [stop]}
  - {name: shortest_out, type: integer, args: [stop]}

transitions:
  - name: visit
    parameters: [{name: to, object: to_visit}]
    preconditions:
      - (road here to)
      - (is_empty (intersection (earlier to) to_visit))
      - (<= (+ load (load_change to)) capacity)
    effect:
      to_visit: (remove to to_visit)
      here: to
      load: (+ load (load_change to))
    cost: (+ (distance here to) cost)

base_cases:
  - conditions:
      - (is_empty to_visit)
      - (road here last)
    cost: (distance here last)

dual_bounds:
  # The rest of the path enters `last` and each stop to visit, and leaves those stops and this.
  - (+ (shortest_in last) (sum shortest_in to_visit))
  - (+ (shortest_out here) (sum shortest_out to_visit))
