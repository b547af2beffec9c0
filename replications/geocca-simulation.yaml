version: 1
experiment: simulation
data:
  name: The DeepGeoCCA paper's simulation
  about: >-
    500 simulated pairs of 2 × 2 matrices that share one source, as section 4.1 of the paper
    describes them. The paper gives no noise levels, so those are this project's.
  relation: simulated
cost: About 2 CPU-minutes.
cuts: null
params:
  budget: paper
