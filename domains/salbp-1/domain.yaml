# Simple assembly line balancing, type 1.
#
# Assign the tasks to a line of stations, so that no station works longer than `cycle` and no task
# is at an earlier station than one that it waits for. Minimise the number of stations.
cost_type: integer
reduce: min

objects: [task]

state_variables:
  - {name: unassigned, type: set, object: task}
  # The time left at the last station; -1 before the first, so that even an instant task needs one.
  - {name: slack, type: integer, preference: greater}

tables:
  - {name: cycle, type: integer}
  - {name: duration, type: integer, args: [task]}
  - {name: waits_for, type: set, object: task, args: [task], default: []}
  # The tasks that outlast the cycle or wait for themselves.
  - {name: impossible, type: set, object: task, default: []}
  # Shares of a station. Its tasks never have more than 2 halves or 6 sixths between them.
  # A task under a half has no halves, and one under a third has no sixths.
  - {name: halves, type: integer, args: [task]}
  - {name: sixths, type: integer, args: [task]}

transitions:
  # Some best line has no station to which another task could be added.
  - name: open_station
    forced: true
    preconditions:
      - forall: [{name: other, object: unassigned}]
        condition: >-
          (or (< slack (duration other))
              (not (is_empty (intersection (waits_for other) unassigned))))
    effect:
      slack: cycle
    cost: (+ 1 cost)

  - name: assign
    parameters: [{name: next, object: unassigned}]
    preconditions:
      - (<= (duration next) slack)
      - (is_empty (intersection (waits_for next) unassigned))
    effect:
      unassigned: (remove next unassigned)
      slack: (- slack (duration next))
    cost: cost

constraints:
  - (is_empty (intersection unassigned impossible))

base_cases:
  - conditions:
      - (is_empty unassigned)
    cost: 0

dual_bounds:
  # Without the precedences this is bin packing: the work, the halves and the sixths, each in
  # stations and rounded up, less what the last station takes.
  - (/ (+ (- (sum duration unassigned) (max slack 0)) (- cycle 1)) cycle)
  - (- (/ (+ (sum halves unassigned) 1) 2) (if (>= (* 2 slack) cycle) 1 0))
  - (- (/ (+ (sum sixths unassigned) 5) 6) (if (>= (* 3 slack) cycle) 1 0))
