decoding.simulation.subjects: 3
decoding.simulation.trials: 6
decoding.epochs.sessions: first
decoding.rivals.networks.steps: 5
decoding.rivals.tsmnet.epochs: 1
decoding.draws: 1
