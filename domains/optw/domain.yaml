# The orienteering problem with time windows.
#
# Leave the depot (stop 0), visit some customers, each at most once and within its window, and be
# back by `deadline`. Maximise the profit of those visited.
#
# Every transition decides one customer, so all solutions have the same number of steps. Times are
# whole ticks, and they need not obey the triangle inequality.
cost_type: integer
reduce: max

objects: [stop]

state_variables:
  - {name: undecided, type: set, object: stop}
  - {name: here, type: element, object: stop}
  # Whoever is early can wait.
  - {name: clock, type: integer, preference: less}

tables:
  - {name: deadline, type: integer}
  - {name: profit, type: integer, args: [stop]}
  - {name: opens, type: integer, args: [stop]}
  # The last arrival that meets the window and leaves time to get home by some way, and the last
  # that leaves time to go straight home. Each is -1 where there is none.
  - {name: last_arrival, type: integer, args: [stop]}
  - {name: last_safe_arrival, type: integer, args: [stop]}
  # The ticks that a leg takes, with the service at its start, and the fewest by any detour.
  - {name: ticks, type: integer, args: [stop, stop]}
  - {name: fewest_ticks, type: integer, args: [stop, stop]}
  # The ticks of the quickest leg into and out of a stop.
  - {name: shortest_in, type: integer, args: [stop]}
  - {name: shortest_out, type: integer, args: [stop]}
  # A customer's profit for `rate_ticks` ticks of that leg, rounded up.
  - {name: rate_ticks, type: integer}
  - {name: rate_in, type: integer, args: [stop]}
  - {name: rate_out, type: integer, args: [stop]}

state_functions:
  - name: in_reach
    type: set
    object: stop
    expression: (filter each undecided (<= (+ clock (fewest_ticks here each)) (last_arrival each)))

transitions:
  # Forgetting a customer who is out of reach loses nothing, and makes more states equal.
  - name: miss
    forced: true
    parameters: [{name: customer, object: undecided}]
    preconditions:
      - (> (+ clock (fewest_ticks here customer)) (last_arrival customer))
    effect:
      undecided: (remove customer undecided)
    cost: cost

  - name: visit
    parameters: [{name: to, object: undecided}]
    preconditions:
      - (<= (+ clock (ticks here to)) (last_arrival to))
    effect:
      undecided: (remove to undecided)
      here: to
      clock: (max (opens to) (+ clock (ticks here to)))
    cost: (+ (profit to) cost)

  # Ending the tour is worth trying only when no customer can be added safely. The rest are then
  # declined in order.
  - name: decline
    parameters: [{name: customer, object: undecided}]
    preconditions:
      - forall: [{name: other, object: undecided}]
        condition: >-
          (and (<= customer other) (> (+ clock (ticks here other)) (last_safe_arrival other)))
    effect:
      undecided: (remove customer undecided)
    cost: cost

base_cases:
  - conditions:
      - (is_empty undecided)
      - (<= (+ clock (ticks here 0)) deadline)
    cost: 0

dual_bounds:
  - (sum profit in_reach)
  # At best, all the time that is left earns the highest rate within reach.
  - >-
    (if (is_empty in_reach) 0
      (/ (* (max rate_in in_reach) (max 1 (- deadline (+ clock (shortest_in 0))))) rate_ticks))
  - >-
    (if (is_empty in_reach) 0
      (/ (* (max rate_out in_reach) (max 1 (- deadline (+ clock (shortest_out here))))) rate_ticks))
