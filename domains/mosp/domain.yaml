# The minimisation of open stacks.
#
# Choose the order in which to make the products. A customer's stack is open from the first
# product that they ordered to the last. Minimise the most stacks that are open at once.
#
# The search orders the customers instead: to finish one, make all that they still lack.
cost_type: integer
reduce: min

objects: [customer]

state_variables:
  - {name: unfinished, type: set, object: customer}
  - {name: started, type: set, object: customer}

tables:
  # All who ordered one of this customer's products, the customer included.
  - {name: sharing, type: set, object: customer, args: [customer], default: []}

transitions:
  # Finishing a customer without opening any stack can only help.
  - name: finish_for_free
    forced: true
    parameters: [{name: next, object: unfinished}]
    preconditions:
      - (is_subset (sharing next) started)
    effect:
      unfinished: (remove next unfinished)
    cost: (max |(intersection unfinished started)| cost)

  - name: finish
    parameters: [{name: next, object: unfinished}]
    preconditions:
      # Whoever opens only some of the same stacks goes first. So no stack closes before all of
      # this step's are open, and the cost is exactly that of the order of the products.
      - forall: [{name: other, object: unfinished}]
        condition: >-
          (or (not (is_subset (sharing other) (union started (sharing next))))
              (is_subset (sharing next) (union started (sharing other))))
    effect:
      unfinished: (remove next unfinished)
      started: (union started (sharing next))
    cost: (max |(intersection unfinished (union started (sharing next)))| cost)

base_cases:
  - conditions:
      - (is_empty unfinished)
    cost: 0

dual_bounds:
  # The stacks that are open now are open during the next step.
  - "|(intersection unfinished started)|"
