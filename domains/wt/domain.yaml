# Total weighted tardiness on one machine.
#
# Run the jobs one after another. A job that ends after it is due pays its weight for each unit of
# the delay. Minimise the total.
cost_type: integer
reduce: min

objects: [job]

state_variables:
  - {name: waiting, type: set, object: job}
  # It follows from `waiting`, and is kept to save a sum at every use.
  - {name: clock, type: integer}
  # Likewise: the least total of price times lateness that any order of the waiting jobs has. It is
  # that of the order by price over duration. Lateness is negative for a job that ends early.
  - {name: priced, type: integer}

tables:
  - {name: duration, type: integer, args: [job]}
  - {name: weight, type: integer, args: [job]}
  - {name: due, type: integer, args: [job]}
  # Not part of the problem: one optimal schedule is known to run all of these before the job.
  # Empty sets give the same optimum, more slowly.
  - {name: earlier, type: set, object: job, args: [job], default: []}
  # Any price from 0 to the job's weight, in parts of a unit. If all are 0, so is `priced`.
  - {name: parts, type: integer}
  - {name: price, type: integer, args: [job]}

transitions:
  - name: run
    parameters: [{name: next, object: waiting}]
    preconditions:
      - (is_empty (intersection (earlier next) waiting))
    effect:
      waiting: (remove next waiting)
      clock: (+ clock (duration next))
      # The job's own term goes, and it overtakes those that the best order had before it.
      priced: >-
        (+ (- priced (* (price next) (- (+ clock (duration next)) (due next))))
           (reduce sum each waiting
             (max 0 (- (* (price each) (duration next)) (* (price next) (duration each))))))
    cost: (+ (* (weight next) (max 0 (- (+ clock (duration next)) (due next)))) cost)

base_cases:
  - conditions:
      - (is_empty waiting)
    cost: 0

dual_bounds:
  # No job ends sooner than if it ran next.
  - (reduce sum each waiting (* (weight each) (max 0 (- (+ clock (duration each)) (due each)))))
  # That holds for the part of each weight beyond the price, and the prices cost at least `priced`.
  - >-
    (/ (+ (+ priced (- parts 1))
          (reduce sum each waiting
            (* (- (* parts (weight each)) (price each))
               (max 0 (- (+ clock (duration each)) (due each))))))
       parts)
