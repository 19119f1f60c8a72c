# The capacitated vehicle routing problem.
#
# A limited number of vehicles leave the depot (stop 0) and return. Each customer is served by
# one of them, and none carries more than `capacity`. Minimise the total length.
#
# The routes are built one after another, as a single tour that passes through the depot.
cost_type: integer  # continuous for fractions
reduce: min

objects: [stop]

state_variables:
  - {name: to_serve, type: set, object: stop}
  - {name: here, type: element, object: stop}
  # The space left in the current vehicle, and the vehicles that are still at the depot.
  - {name: space, type: integer, preference: greater}
  - {name: spare_vehicles, type: integer, preference: greater}

tables:
  - {name: capacity, type: integer}
  - {name: demand, type: integer, args: [stop]}
  # The customers who ask for more than a vehicle holds.
  - {name: oversized, type: set, object: stop, default: []}
  # What a leg costs, and the least of that over the legs into and out of a stop.
  - {name: distance, args: [stop, stop], type: integer}  # continuous for fractions
  - {name: shortest_in, args: [stop], type: integer}  # continuous for fractions
  - {name: shortest_out, args: [stop], type: integer}  # continuous for fractions

transitions:
  - name: serve
    parameters: [{name: to, object: to_serve}]
    preconditions:
      - (<= (demand to) space)
    effect:
      to_serve: (remove to to_serve)
      here: to
      space: (- space (demand to))
    cost: (+ (distance here to) cost)

  # The current vehicle goes home, and the next one starts with this customer.
  - name: start_route
    parameters: [{name: to, object: to_serve}]
    preconditions:
      - (> spare_vehicles 0)
    effect:
      to_serve: (remove to to_serve)
      here: to
      space: (- capacity (demand to))
      spare_vehicles: (- spare_vehicles 1)
    cost: (+ (+ (distance here 0) (distance 0 to)) cost)

constraints:
  - (is_empty (intersection to_serve oversized))
  # What is still to be served must fit in the vehicles that are left.
  - (<= (sum demand to_serve) (+ space (* spare_vehicles capacity)))

base_cases:
  - conditions:
      - (is_empty to_serve)
    cost: (distance here 0)

dual_bounds:
  # The routes enter the depot and each customer to serve, and leave those and this stop.
  - (+ (shortest_in 0) (sum shortest_in to_serve))
  - (+ (shortest_out here) (sum shortest_out to_serve))
