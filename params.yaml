# Every setting that changes a result. Vary one with: dvc exp run -S loss.eps=0.75
# Any value may be written {quick: ..., paper: ...}; `budget` then chooses between the two.

version: 1  # of this file's format
source: simulated  # simulated: offline stand-ins; public: download the papers' data
budget: quick  # quick or paper: sizes and training lengths, and nothing else
seed: 0  # of simulations, splits and training

# What the files of a manifest are, for labels and verdicts. null calls them your own recordings.
# Otherwise: {name: ..., relation: paper, reprocessed or other, differences: a sentence or null}
recordings: null

# How the files of a manifest or BIDS folder are read; see docs/data.md. null: as the file suggests.
reading:
  label_column: null  # the column of the event tables that holds the classes
  events_from: null  # markers or triggers, for a file that has both
  trigger_channel: null  # the channel that carries the codes
  trigger_mask: null  # its bits that count: 255 keeps the lowest eight
  trigger_idle: null  # the value at which it rests
  trigger_shortest: null  # seconds; a briefer value beside another code is a step towards it
  trigger_falls: null  # whether a fall from one code to another starts a trial
  trigger_at_start: false  # whether a code that is on at the first sample starts a trial
  drop_bad_channels: false  # whether a channel that any file marks as bad is left out of all

# Where to compute. No stage depends on these, and NEUROSPD_WORKERS etc. override them.
runtime:
  workers: null  # local processes; null: as many as the cores and the memory allow
  device: auto  # auto, cpu, cuda or cuda:N
  scheduler: null  # a Dask scheduler's address, in place of local processes
  patience: 10  # minutes to wait while the scheduler has no worker; null: for ever
  keep_going: false  # true: when a fold fails, the others finish before the stage stops

congruence:
  dataset: BNCI2014_001  # a MOABB set's name, or the path of a manifest or BIDS folder
  protocol: published  # strict: no held-out trial affects the prediction of another
  seeds:  # trainings in each fold, whose accuracies are averaged
    prealigners: {quick: 1, paper: 3}  # RiFU; DCR is not random
    networks: {quick: 1, paper: 3}  # RiFUNet, SPD-DCNet and your own methods
    tsmnet: {quick: 1, paper: 3}
  simulation:  # size of the stand-in; null takes the real set's
    subjects: null
    trials: {quick: 18, paper: null}  # of each class in each session
    rate: {quick: 125, paper: null}  # Hz
  epochs:
    bands: [[8, 30]]  # Hz; several are stacked as channels; [] for no filter
    window: [0.5, 3.5]  # seconds after the cue; null keeps stored epochs whole
    channels: null  # null: all EEG channels
    classes: null  # null: all
    sessions: first  # each subject's first, as in the paper; a list of names; null: all
    rate: null  # Hz to resample to; null keeps the recording's
  covariance:
    estimator: sample  # or oas or ledoit_wolf, which also repair a deficient rank
    shrinkage: 0.0  # further blend with the scaled identity
    unit_trace: true  # divide each matrix by its trace
  alignment:
    rotate: true  # whether Procrustes analysis turns the axes that it can tell apart
    unit_trace: true  # divide by the trace again after aligning
  classifiers:
    logistic_c: 1.0  # inverse penalty of TSLR
    svm_c: 1.0  # inverse penalty of TS-SVM
    csp_filters: 6  # at most one for each channel
  tuning:  # candidates of the tuned baselines, chosen on training subjects; null leaves them out
    splits: {quick: 2, paper: 4}  # of the training subjects, each held out for validation in turn
    logistic_c: [0.001, 0.01, 0.1, 1.0]  # TSLR
    svm_c: [0.3, 1.0, 3.0]  # TS-SVM
    shrinkage: [0.99, 0.9, 0.6, 0.2]  # TSA-LDA
  controls: true  # also score each network and pre-aligner with its layers untrained
  # Your own estimators (docs/own-method.md). An entry runs the code that it names:
  # {name: KNN, estimator: neurospd.classifiers.KNearestNeighbors, arguments: {}, input: aligned}
  methods: []
  dcr:  # the form of the authors' code
    steps: {quick: 50, paper: 400}  # of full-batch Adam
    learning_rate: {quick: 0.01, paper: 0.001}
    clip_norm: 5.0  # largest gradient norm; null for none
    class_weight: 1.5  # of the classes' log Fisher ratio
    subject_weight: 0.3  # of the subjects' log Fisher ratio
    identity_weight: 0.0004  # pull of the rotation towards I, which decays along a cosine
  printed_dcr:  # the form that the paper prints; null leaves it out
    steps: {quick: 30, paper: 600}  # of full-batch Adam
    learning_rate: 0.001
    fisher_weight: 1.0  # of within over between scatter of the classes
    centre_weight: 0.0001  # of the mean logarithm's off-diagonal entries
    scale_weight: 0.00001  # pull of the scale towards 1
    identity_weight: 0.0003  # pull of the rotation towards I, which decays along a cosine
  rifu:
    steps: {quick: 100, paper: 1000}  # of Adam
    batch_size: {quick: 64, paper: 256}  # drawn with replacement
    learning_rate: {quick: 0.03, paper: 0.001}
    weight_decay: 0.00001
    clip_norm: null  # largest gradient norm; null for none
    jitter: 0.0001  # added to each layer's diagonal, relative to the mean trace
    init: random  # or eigenvectors, of the training mean
    widths: [0.5, 0.25]  # the two levels, as shares of the channels: 11 and 5 of 22
    class_weight: 1.0  # of within minus between scatter of the classes
    subject_weight: 0.1  # of the reward for scatter within subjects
    reconstruction_weight: 0.001  # of the mean squared error of the logarithms
  rifunet:
    steps: {quick: 100, paper: 1000}  # of Adam
    batch_size: {quick: 64, paper: 256}  # drawn with replacement
    learning_rate: {quick: 0.01, paper: 0.001}
    weight_decay: 0.00001
    clip_norm: 5.0  # largest gradient norm; null for none
    jitter: 0.0001  # added to each layer's diagonal, relative to the mean trace
    init: eigenvectors  # of the training mean; or random
    widths: [0.75, 0.55]  # the two levels, as shares of the channels: 16 and 12 of 22
    class_weight: 1.0  # of within minus between scatter of the classes
    subject_weight: 0.05  # of between minus within scatter of the subjects
    reconstruction_weight: 0.001  # of the squared Frobenius error
  spd_dcnet:
    steps: {quick: 150, paper: 1000}  # of Adam
    batch_size: {quick: 64, paper: 256}  # drawn with replacement
    learning_rate: {quick: 0.01, paper: 0.001}
    weight_decay: 0.00001
    clip_norm: 5.0  # largest gradient norm; null for none
    jitter: 0.0001  # added to each layer's diagonal, relative to the mean trace
    init: eigenvectors  # of the training mean; or random
    widths: [2, 2, 1]  # each layer's output, as a multiple of the channels
    head_widths: []  # hidden linear layers of the head
    class_weight: 1.0  # of within minus between scatter of the classes
    subject_weight: 0.05  # of between minus within scatter of the subjects
  tsmnet:  # null leaves it out
    rate: null  # Hz to resample its input to; null keeps the trials'
    epochs: {quick: 10, paper: 50}  # the one with the least validation loss is kept
    batch_size: 50
    learning_rate: {quick: 0.01, paper: 0.001}
    weight_decay: 0.0001

# DeepGeoCCA's loss, α1 L_ρ + α2 L_ε + α3 L_σ, and the losses it is compared with.
loss:
  eps: null  # ε in [0, 1] for every experiment, bar the sweeps; null: each one's own, below
  penalty: hinge  # L_ε: hinge, max(0, ε − |cos|); or printed, min(ε, 1 − |cos|)
  simulation:
    eps: 0.75
    alpha1: 1.0  # weight of the correlation
    alpha2: 0.25  # of the ε term
    alpha3: 0.0  # of the variance term
    correlation: projected  # projected: along the speeds; full: of whole tangent matrices
  eegfmri:
    eps: 0.75
    alpha1: 1.0
    alpha2: 0.25
    alpha3: 0.0
    correlation: projected
  multiview:
    eps: 0.05
    alpha1: 1.0
    alpha2: 1.0
    alpha3: 0.1
    correlation: full
  deepcca:
    ridge: 0.001  # added to each view's latent covariance
  vicreg:  # weights of its three terms
    invariance: 25.0
    variance: 25.0
    covariance: 1.0

# Deep geodesic canonical correlation analysis.
geocca:
  dataset: Lee2019_MI  # multi-view EEG: a MOABB set's name, or a manifest's path
  second_dataset: BNCI2015_001  # likewise; null for none
  protocol: published  # published: pre-train on all trials; strict: never on a tested one
  simulation:  # Figure 3
    data:
      pairs: 500
      size: 2  # of the matrices
      distractor: 1.0  # deviation of each view's own source; the shared one has 1
      noise: 0.3  # deviation of the noise in every tangent direction
      mean_level: 4.0  # typical eigenvalue of a view's mean; ReEig's floor is in this unit
      mean_spread: 0.5  # deviation of the entries of a view's log mean
    folds: 10
    networks:
      sizes: [2, 2]  # output of each BiMap, which a ReEig follows
      floor: 1.0  # of ReEig
      validation_share: 0.125  # of a fold's training pairs, to choose the epoch
      optimizer:
        epochs: {quick: 120, paper: 250}
        batch_size: 128
        learning_rate: 0.005
        weight_decay: 0.001
    eps_sweep: [0.0, 0.5, 0.75, 1.0]
  multiview:  # Tables 2, 5 and 6
    stand_in:  # size of the simulated sets; null takes the real set's
      subjects: {quick: 6, paper: null}
      trials: {quick: 18, paper: null}  # of each class in each session
      rate: {quick: 125, paper: null}  # Hz
    views:  # by data set; `other` serves every set without an entry, such as a manifest
      Lee2019_MI:
        few: [C3, C4]  # the view that is classified; null: the first two channels
        all:  # null: every EEG channel
          quick: [FC3, FC4, C3, Cz, C4, CP3, CP4]
          paper: [FC5, FC3, FC1, FC2, FC4, FC6, C5, C3, C1, Cz, C2, C4, C6, CP5, CP3, CP1, CPz, CP2, CP4, CP6]
        paired: false  # true: `few` are channels of a manifest's paired files
        classes: null  # null: all
        window: [1.0, 3.5]  # seconds after the cue
        segments: {quick: 1, paper: 3}  # of equal length, which together span the window
        step: 0.5  # seconds from the start of one segment to the next
      BNCI2015_001:
        few: [FCz, C3]
        all:
          quick: [FC3, FCz, FC4, C3, Cz, C4, CPz]
          paper: [FC3, FCz, FC4, C5, C3, C1, Cz, C2, C4, C6, CP3, CPz, CP4]
        paired: false
        classes: null
        window: [0.0, 5.0]
        segments: {quick: 1, paper: 5}
        step: 1.0
      other:
        few: null
        all: null
        paired: false
        classes: null
        window: [0.5, 3.5]
        segments: {quick: 1, paper: 3}
        step: 0.5
    bank:  # Chebyshev filters, side by side
      low: {quick: 8, paper: 4}  # Hz
      high: {quick: 24, paper: 40}
      width: 4
      shrinkage: 0.01  # of each covariance towards the scaled identity
    evaluation:
      scenarios: [S1, S2, S1_to_S2]  # within the first session, within the second, across
      folds: {quick: 3, paper: 10}  # within a session
      network:
        hidden_size: 30  # between the two BiMaps; the latent has the size of the `all` view
        floor: 0.0001  # of ReEig
        head_size: 48  # between the classifier's two dense layers
      pretraining:  # quick takes few, long steps
        epochs: {quick: 8, paper: 50}
        batch_size: {quick: 72, paper: 128}
        learning_rate: {quick: 0.15, paper: 0.001}
        weight_decay: 0.0
      downstream:
        epochs: {quick: 25, paper: 50}
        batch_size: 29
        learning_rate: {quick: 0.05, paper: 0.001}
        weight_decay: 0.0
      fine_tune: false  # true: labels also train the pre-trained encoder
      seeds: 1  # trainings of each network on the same folds; their accuracies are averaged
      second_training: null  # or {name, pretraining, downstream}: repeat the headline rows with these optimisers
    eps_sweep: [0.9, 0.7, 0.5, 0.3, 0.1, 0.05, 0.0]  # Table 6a
    alpha3_sweep: [0.0, 0.1]  # Table 6b

  eegfmri:  # Tables 1 and 7
    dataset: VanDerMeer2016  # or the path of a BIDS folder with EEG
    derivatives: null  # fMRIPrep's outputs; null: <dataset>/derivatives/fmriprep, else run it
    archives: null  # a folder with the public set's archives, packed or not; null: download them
    atlas: difumo128  # or the path of a 4-D image of maps; the stand-in has its own
    subjects: null  # null: all
    task: null  # a BIDS task label; null: all
    slice_order: ascending  # assumed for the public set; or descending, interleaved
    fmriprep:
      engine: docker  # or apptainer
      image: nipreps/fmriprep:25.2.7  # for apptainer, the path of a .sif file
      surfaces: false  # FreeSurfer's reconstruction: hours a subject, for a finer registration
    simulation:  # size of the stand-in
      subjects: {quick: [1, 2, 5, 6], paper: [1, 2, 3, 4, 5, 6, 7, 8]}
      rate: {quick: 300, paper: 1000}  # Hz of the raw EEG
      regions: {quick: 24, paper: 128}
    cleaning:  # of the EEG, in this order
      first_band: [0.5, 125]  # Hz
      loops:  # regression on the channels CW1, CW2, ...
        window: 4.0  # seconds
        lag: 0.021  # seconds, either way
      working_rate: 250  # Hz
      low_pass: 70  # Hz
      bad_channels:  # RANSAC
        correlation: 0.75  # with its prediction, below which a channel is bad in a segment
        share: 0.4  # of such segments, above which it is interpolated
        draws: {quick: 15, paper: 50}
      star_threshold: 4.0  # times a channel's mean residual
      mains: 50  # Hz
      mains_components: 1  # that ZapLine removes; one beyond those of the mains takes brain signal
      muscle:
        above: 20  # Hz
        ratio: 6.0  # rise in power that marks a burst, and a component of one
        components: 4  # at most
      ica:
        reject: [muscle, eye, heart, line, channel]  # ICLabel's classes
        threshold: 0.9  # probability of one of them
        iterations: {quick: 30, paper: 500}
      exclude: [T7, T8, TP9, TP10, Fpz, AFz]  # where present
      band: [1, 36]  # Hz
      rate: 125  # Hz
    fmri:
      confounds:
        columns: [global_signal, trans_x, trans_y, trans_z, rot_x, rot_y, rot_z]
        components: 5  # of white matter and CSF together
      smoothing: 3.0  # mm, full width at half maximum
      band: [0.01, 0.2]  # Hz
      rate: 1.0  # Hz
    pairing:
      volume_marker: mri  # the EEG marker at the start of each volume
      dummy_volumes: 0  # markers before the first saved volume
      trust_first_marker: false  # true: accept markers that stop before both the scan and the EEG
      conditions: [beo, bec]  # markers that start a block; []: cut the whole run into epochs
      offset: 2.0  # seconds from a block's marker to its epoch
      length: 20.0  # seconds
    windows:
      length: 10.0  # seconds
      step: {quick: 5.0, paper: 1.0}  # seconds
      clip: 20.0  # bound on the robust z-scores
    splits:
      folds: 10  # stratified by run
      validation_share: 0.2  # of each run's untested epochs, to choose the training epoch
    networks:
      latent_size: 10
      spdnet:
        hidden_sizes: []  # of BiMaps between the channels and the latent
        floor: 0.5  # of ReEig
      tsmnet:
        temporal_filters: 4
        kernel_size: 25
        spatial_filters: 40
        floor: 0.0001  # of ReEig
      transformer:
        width: {quick: 32, paper: 128}
        heads: 4
        feedforward: {quick: 64, paper: 2048}
        dropout: 0.1
      optimizer:
        epochs: {quick: 12, paper: 250}
        batch_size: {quick: 48, paper: 128}
        learning_rate: {quick: 0.004, paper: 0.001}  # a short schedule needs longer steps
        weight_decay: 0.001
      ridge: 1.0  # of the CCA that scores the latents, as a share of their mean variance
    linear:  # CCA and RieCCA
      fmri: mean  # of a window's volumes; or their covariance
      ridge: 1.0  # as a share of a view's mean variance
    outliers: [1, 5]  # subjects that the w/o columns of Table 7 leave out

# Polaka: a Riemannian VAE that generates covariance matrices for data augmentation.
rvae:
  dataset: BNCI2015_001  # of Tables 4.1, 4.2, B.1 and B.2: a MOABB name, a manifest or null
  appendix_dataset: BNCI2014_004  # of Tables A.1 and A.2; null leaves it out
  protocol: published  # published: transport the held-out subject by its own mean; strict: do not
  standardisation: channels  # channels: across them at each sample; moving: over time; none
  audited: [channels, moving, none]  # standardisations that the audit trains too
  simulation:  # size of the stand-ins; null takes the real set's
    subjects: {quick: 9, paper: null}
    trials: {quick: 8, paper: null}  # of each class in each session
    rate: {quick: 128, paper: null}  # Hz
  epochs:
    main:
      bands: [[8, 30]]  # Hz; several are stacked as channels
      window: null  # seconds after the cue; null: the published window, or stored epochs whole
      channels: null  # null: all EEG channels
      classes: null  # null: all
      sessions: null  # null: all
      rate: null  # Hz to resample to; null keeps the recording's
    appendix:  # the same for the second set
      bands: [[8, 30]]
      window: null
      channels: null
      classes: null
      sessions: null
      rate: null
  published_windows:  # seconds after the cue
    BNCI2015_001: [1, 5]
    BNCI2014_004: [0, 4]
  moving:  # exponential moving standardisation
    factor: 0.01  # weight of the newest sample
    initial_block: 1000  # samples at the start that use their own mean and deviation
  covariance:
    estimator: oas  # sample, oas or ledoit_wolf
    shrinkage: 0.0  # further blend with the scaled identity
    unit_trace: false  # divide each matrix by its trace
  model:  # the Riemannian VAE
    latent_size: 64
    encoder_widths: [32, 64, 16, 32, 64]  # units of each block
    decoder_widths: [32, 16, 64, 32]
    leaky_slope: 0.2  # of LeakyReLU
    epochs: {quick: 15, paper: 100}
    batch_size: {quick: 64, paper: null}  # null: 32 for up to 7 channels, and 128 for more
    learning_rate: {quick: 1.0e-2, paper: 1.0e-4}  # of AdamW
    weight_decay: 1.0e-6
    clip_norm: 1.0  # of each class's gradient
    patience: 20  # epochs without progress before the learning rate halves
    kl_start: 1.0e-4  # weight of the KL term in the first epoch
    kl_end: 0.2  # and in the last
    diversity_weight: 0.035
    noise_scale: 2.2  # multiplies the latent noise in sampling
    keep_mean: false  # true puts our mean-keeping samplers in the place of the thesis's
    initialisation: matched  # xavier, or matched: xavier with the output scaled to the data
  euclidean:  # where the Euclidean VAE differs; null takes the value under model
    epochs: null
    learning_rate: null
    kl_end: 0.005  # its error is smaller, and this too ends at a KL term of about 2
    diversity_weight: 0.0
    noise_scale: 1.0
  experiment:
    prior_per_class: {quick: 150, paper: 5000}  # prior samples, and geodesic interpolates
    posterior_per_trial: {quick: 2, paper: 5}  # posterior samples
    n_neighbors: 5  # of KNN
    svc_c: 1.0  # the SVC's inverse penalty
    distance_pairs: {quick: 500, paper: 20000}  # of a class, for the mean distance
    folds_together: {quick: 5, paper: 1}  # in one job: less CPU time, but fewer parallel jobs
    shuffles: 100  # of the labels in each fold, for the scrambled-label check
    shuffled_per_class: {quick: 12, paper: 100}  # most training trials in that check; null: all
  embedding:  # UMAP
    points: {quick: 200, paper: 1500}  # most real trials to draw
    n_neighbors: 15
    min_dist: 0.1

# Ma, Hu et al.: cortico-muscular dependence by decomposing density ratios
fmca:
  dataset: Jeong2020  # or a folder of its BrainVision files, or a manifest with a `paired` column
  subjects: null  # numbers of the real set's subjects to use; null: all
  protocol: published  # strict: checkpoints by validation, inter-subject folds by recording
  simulation:  # size of the stand-in; null takes the real set's
    subjects: {quick: 10, paper: null}
    trials: {quick: 2, paper: null}  # of each sub-movement in each session
    rate: {quick: 128, paper: null}  # Hz
    channels:  # of the EEG
      quick: [Fp1, Fp2, F7, F3, Fz, F4, F8, FC3, T7, C3, C1, Cz, C4, T8, P3, Pz, P4, O1, Oz, O2]
      paper: null
  preprocessing:
    window: {quick: [0, 1], paper: [0, 4]}  # seconds after the cue; null keeps stored epochs whole
    classes: null  # null: all
    eeg:
      channels: null  # null: all
      rate: {quick: 128, paper: 1000}  # Hz; null keeps the recording's
      band: [1, 48]  # Hz
      ica:  # for continuous recordings; null for none
        reject: [eye, muscle, heart, line, channel]  # ICLabel's classes
        threshold: 0.9  # probability above which a component is removed
        iterations: 200
    emg:
      channels: null  # null: all
      rate: {quick: 128, paper: 1000}  # Hz; null keeps the recording's
      high_pass: 5  # Hz
  network:
    n_components: {quick: 16, paper: 128}  # eigenfunctions, K
    widths: {quick: [8, 8, 16], paper: [32, 64, 128, 256]}  # filters of each convolution block
    kernel_size: 11
    pool_size: 4
    dense: {quick: [32], paper: [1024, 512]}  # hidden layers after the convolutions
    hidden: {quick: [64], paper: [2000, 2000, 2000]}  # hidden layers of the channel network
  training:  # Adam, for FMCA and for the baselines of the same shape
    iterations: {quick: 90, paper: 10000}
    batch_size: {quick: 16, paper: 100}
    learning_rate: {quick: 0.005, paper: 0.0005}  # a short schedule needs longer steps
    betas: [0.5, 0.9]
  moments:  # the adaptive estimators
    smoothing: 0.9  # β; null: the least at which the moments rest on 16 K trials
    ridge: 1.0e-5  # ε
  classifier:  # the MLP on frozen features
    hidden: {quick: [32], paper: [500, 500, 500]}
    training:
      iterations: {quick: 60, paper: 5000}
      batch_size: 100
      learning_rate: {quick: 0.02, paper: 0.0005}
      betas: [0.5, 0.9]
  baselines:
    eegnet:
      filters: 8  # temporal filters, F1
      depth: 2  # spatial filters for each, D
      dropout: 0.25
      decay_epochs: 20  # between tenfold falls of the learning rate
      training:
        iterations: {quick: 90, paper: 10000}
        batch_size: {quick: 16, paper: 100}
        learning_rate: {quick: 0.01, paper: 0.0001}
        betas: [0.9, 0.999]
    csp_pairs: 2  # pairs of spatial filters
    view_share: {quick: 0.5, paper: 0.25}  # of a trial, in a self-supervised view
  evaluation:
    folds: 5  # each tests on a fifth of the trials or subjects
    folds_run: {quick: 3, paper: 5}  # how many of them are trained
    checkpoints: {quick: 2, paper: 20}  # evenly spaced; the protocol chooses among them
    inter_subject_factor: {quick: 1, paper: 3}  # times the iterations, for inter-subject folds
  measures:  # the baseline measures of dependence
    kernel_width: 0.1  # δ of KICA and HSIC
    kernel_ridge: 0.1  # their ε
    neighbours: 3  # of the mutual information
    mine_learning_rate: {quick: 0.002, paper: 0.0001}
  maps:  # Figures 4 to 12
    length_factor: {quick: 3, paper: 1}  # times the iterations
    channel_ridge: 1.0e-5  # on the moments of the channel-level ratio
    temporal_ridge: 0.1  # on those of each layer, whose ratios multiply
    layer: {quick: 2, paper: 6}  # of the temporal maps; each block adds two
    reference_trials: {quick: 100, paper: 2000}  # behind the moments of the temporal maps
    permutations: 3  # of the held-out trials, in the maps by permutation
    windows: 8  # stretches of a trial that are permuted one at a time
    perplexity: 10  # of t-SNE
    coherence:
      channel: C4
      band: [8, 13]  # Hz
      segment: 0.256  # seconds
  sinwav:
    samples: {quick: 128, paper: 1000}  # of a trial
    cycles: [3, 4.3, 5.6, 6.9, 8.2, 9.5, 10.8, 12.1]  # in a trial; one frequency each
    train_trials: {quick: 2000, paper: 20000}
    test_repeats: {quick: 2, paper: 25}  # pairs of each frequency at each level, for CC to MIR
    network_repeats: 200  # the same for FMCA-T and MINE, which are cheap and lie close together
    iterations: {quick: 300, paper: 10000}
    batch_size: 100
    temporal_ridge: 0.1  # as in maps

# The decoder for new subjects, on its defaults, against baselines and the papers' networks.
decoding:
  dataset: BNCI2014_004  # a MOABB set's name, or the path of a manifest or BIDS folder
  simulation:  # size of the stand-in; null takes the real set's
    subjects: {quick: 3, paper: null}
    trials: {quick: 12, paper: null}  # of each class in each session
    rate: {quick: 80, paper: null}  # Hz
  epochs:  # the trials that the decoder gets
    bands: []  # Hz; [] leaves the choice to the decoder
    window: [0.5, 4.0]  # seconds after the cue; null keeps stored epochs whole
    channels: null  # null: all EEG channels
    classes: null  # null: all
    sessions: {quick: first, paper: null}  # first; a list of names; null: all
    rate: null  # Hz to resample to; null keeps the recording's
  rivals:  # the other methods get the same trials, in these bands and this window
    bands: [[8, 30]]  # Hz; several are stacked as channels
    window: [0.5, 3.5]
    networks:  # SPD-DCNet and RiFUNet
      steps: {quick: 20, paper: 1000}
      batch_size: {quick: 64, paper: 256}
    tsmnet:  # null leaves it out
      epochs: {quick: 2, paper: 50}
      rate: null  # Hz to resample its input to; null keeps the trials'
  draws: {quick: 1, paper: 4}  # random subsets at 70 : 30, and orders for the causal curve
