# The travelling salesperson problem with time windows, minimising the time of return.
#
# The tours are those of `tsptw`, but waiting counts. The whole cost is paid in the base case. If
# each leg paid for its own wait, an earlier clock could leave more to pay, and `clock` would not
# be a resource.
cost_type: integer  # continuous for fractions
reduce: min

objects: [stop]

state_variables:
  - {name: to_visit, type: set, object: stop}
  - {name: here, type: element, object: stop}
  - {name: clock, type: integer, preference: less}

tables:
  # Times are whole ticks; this many make one unit of the cost.
  - {name: ticks_per_unit, type: integer}
  - {name: opens, type: integer, args: [stop]}
  - {name: closes, type: integer, args: [stop]}
  # False for a leg that the windows rule out.
  - {name: road, type: bool, args: [stop, stop], default: false}
  # The ticks that a leg takes, and the fewest ticks by any detour.
  - {name: ticks, type: integer, args: [stop, stop]}
  - {name: fewest_ticks, type: integer, args: [stop, stop]}
  # The ticks of the quickest road into and out of a stop.
  - {name: shortest_in, type: integer, args: [stop]}
  - {name: shortest_out, type: integer, args: [stop]}

transitions:
  - name: visit
    parameters: [{name: to, object: to_visit}]
    preconditions:
      - (road here to)
      - (<= (+ clock (ticks here to)) (closes to))
    effect:
      to_visit: (remove to to_visit)
      here: to
      clock: (max (opens to) (+ clock (ticks here to)))
    cost: cost

constraints:
  # Give up as soon as some stop can no longer be reached in time.
  - forall: [{name: later, object: to_visit}]
    condition: (<= (+ clock (fewest_ticks here later)) (closes later))

base_cases:
  - conditions:
      - (is_empty to_visit)
      - (road here 0)
      - (<= (+ clock (ticks here 0)) (closes 0))
    cost: (/ (+ clock (ticks here 0)) ticks_per_unit)

dual_bounds:
  # At best there is no more waiting, and each stop is entered, or left, by its quickest road.
  - (/ (+ clock (+ (shortest_in 0) (sum shortest_in to_visit))) ticks_per_unit)
  - (/ (+ clock (+ (shortest_out here) (sum shortest_out to_visit))) ticks_per_unit)
