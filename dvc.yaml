# Each experiment is a chain: acquire, preprocess, train, statistics, then tables and figures.
# A stage's `deps` give its data first and its code after. The code and the `params` are derived:
# after changing what a stage imports or reads, run `python -m tools.dependencies`.
# Shared code stands once, under check_code, and reaches each stage that uses it through data/code/.
stages:
  check_code:
    desc: Hand each stage the checksums of the shared code that it uses
    cmd: python -m stages check_code
    deps: [
      stages/check_code.py, stages/common.py, stages/congruence/paths.py, stages/congruence/training.py, stages/eegfmri/paths.py,
      stages/findings.py, stages/folds.py, stages/geocca.py, stages/multiview/paths.py, stages/results.py, stages/rvae/paths.py,
      stages/shared_code.py, src/neurospd/alignment, src/neurospd/classifiers, src/neurospd/congruence, src/neurospd/core,
      src/neurospd/datasets/catalog.py, src/neurospd/datasets/channels.py, src/neurospd/datasets/checked.py, src/neurospd/datasets/checks,
      src/neurospd/datasets/collection.py, src/neurospd/datasets/files, src/neurospd/datasets/intake.py, src/neurospd/datasets/jeong.py,
      src/neurospd/datasets/pairs.py, src/neurospd/datasets/public/atlas.py, src/neurospd/datasets/public/download.py,
      src/neurospd/datasets/public/moabb_sets.py, src/neurospd/datasets/public/requirements.py, src/neurospd/datasets/public/transfer.py,
      src/neurospd/datasets/public/van_der_meer.py, src/neurospd/datasets/recordings.py, src/neurospd/datasets/settings.py,
      src/neurospd/datasets/simulated, src/neurospd/datasets/simultaneous.py, src/neurospd/datasets/simultaneous_settings.py,
      src/neurospd/datasets/sources.py, src/neurospd/datasets/trials.py, src/neurospd/decoding, src/neurospd/evaluation, src/neurospd/fmca,
      src/neurospd/geocca, src/neurospd/geometry, src/neurospd/nn, src/neurospd/preprocessing, src/neurospd/report, src/neurospd/rvae,
      src/neurospd/studies/congruence/folds, src/neurospd/studies/congruence/methods.py, src/neurospd/studies/congruence/settings.py,
      src/neurospd/studies/decoding/settings.py, src/neurospd/studies/eegfmri/data/runs.py, src/neurospd/studies/eegfmri/methods.py,
      src/neurospd/studies/eegfmri/settings.py, src/neurospd/studies/fmca/folds/results.py, src/neurospd/studies/fmca/methods.py,
      src/neurospd/studies/fmca/settings.py, src/neurospd/studies/multiview/data/cohort.py, src/neurospd/studies/multiview/methods.py,
      src/neurospd/studies/multiview/settings.py, src/neurospd/studies/rvae/data.py, src/neurospd/studies/rvae/methods.py,
      src/neurospd/studies/rvae/settings.py, src/neurospd/studies/rvae/statistics.py, src/neurospd/studies/simulation/methods.py,
      src/neurospd/studies/simulation/settings.py]
    outs: [data/code]

  check_params:
    desc: Validate all of params.yaml before any work
    cmd: python -m stages check_params
    deps: [params.yaml, data/code/check_params.json, stages/check_params.py, src/neurospd/pipeline/parameters.py]
    outs: [data/params.checked, data/params]

  # Congruence networks
  congruence_acquire:
    desc: Download, simulate or check the recordings
    cmd: python -m stages congruence.acquire
    deps: [
      data/params.checked, data/params/recordings.json, data/params/reading.json,
      data/code/congruence.acquire.json, stages/congruence/acquire.py]
    params: [budget, seed, source, congruence.dataset, congruence.simulation]
    outs: [data/congruence/acquire: {cache: false}]

  congruence_preprocess:
    desc: Filter, cut and estimate covariances
    cmd: python -m stages congruence.preprocess
    deps: [
      data/congruence/acquire,
      data/code/congruence.preprocess.json, stages/congruence/preprocess.py, src/neurospd/studies/congruence/data.py]
    params: [congruence.covariance, congruence.epochs]
    outs: [data/congruence/preprocess]

  congruence_align:
    desc: Fit each fold's Riemannian alignment, Procrustes analysis and parallel transport
    cmd: python -m stages congruence.align
    deps: [data/congruence/preprocess, data/code/congruence.align.json, stages/congruence/align.py]
    params: [congruence.alignment, congruence.covariance]
    outs: [data/congruence/align]

  congruence_train_methods:
    desc: Train and score the user's estimators of congruence.methods
    cmd: python -m stages congruence.train_methods
    deps: [
      data/congruence/preprocess, data/congruence/align, data/params/congruence.methods.json,
      data/code/congruence.train_methods.json, stages/congruence/train_methods.py]
    params: [budget, seed, congruence.seeds.networks]
    outs: [data/congruence/train/methods, data/congruence/own_code: {cache: false}]

  congruence_train_baselines:
    desc: Score the classical classifiers on every alignment
    cmd: python -m stages congruence.train_baselines
    deps: [
      data/congruence/preprocess/covariances.npz, data/congruence/preprocess/description.json, data/congruence/align,
      data/params/congruence.tuning.json,
      data/code/congruence.train_baselines.json, stages/congruence/train_baselines.py]
    params: [budget, congruence.classifiers]
    outs: [data/congruence/train/baselines]

  congruence_train_prealigners:
    desc: Train DCR and RiFU, and classify their outputs
    cmd: python -m stages congruence.train_prealigners
    deps: [
      data/congruence/preprocess/covariances.npz, data/congruence/preprocess/description.json, data/congruence/align,
      data/params/congruence.controls.json, data/params/congruence.printed_dcr.json,
      data/code/congruence.train_prealigners.json, stages/congruence/train_prealigners.py]
    params: [budget, seed, congruence.classifiers, congruence.dcr, congruence.rifu, congruence.seeds.prealigners]
    outs: [data/congruence/train/prealigners]

  congruence_train_networks:
    desc: Train RiFUNet and SPD-DCNet
    cmd: python -m stages congruence.train_networks
    deps: [
      data/congruence/preprocess/covariances.npz, data/congruence/preprocess/description.json, data/congruence/align,
      data/params/congruence.controls.json,
      data/code/congruence.train_networks.json, stages/congruence/train_networks.py]
    params: [budget, seed, congruence.rifunet, congruence.seeds.networks, congruence.spd_dcnet]
    outs: [data/congruence/train/networks]

  congruence_train_tsmnet:
    desc: Train TSMNet with a batch norm for each subject
    cmd: python -m stages congruence.train_tsmnet
    deps: [
      data/congruence/preprocess, data/params/congruence.controls.json,
      data/code/congruence.train_tsmnet.json, stages/congruence/train_tsmnet.py]
    params: [budget, seed, congruence.seeds.tsmnet, congruence.tsmnet]
    outs: [data/congruence/train/tsmnet]

  congruence_statistics:
    desc: Summarise the scores and test their differences
    cmd: python -m stages congruence.statistics
    deps: [
      data/congruence/preprocess/description.json, data/congruence/train/methods, data/congruence/train/baselines,
      data/congruence/train/prealigners, data/congruence/train/networks, data/congruence/train/tsmnet,
      data/code/congruence.statistics.json, stages/congruence/statistics.py, src/neurospd/studies/congruence/statistics.py]
    outs: [data/congruence/statistics.npz, metrics/congruence/scores.csv: {cache: false}]

  congruence_tables:
    desc: Write Tables 1 and 2 and their companions, and judge the claims
    cmd: python -m stages congruence.tables
    deps: [
      data/congruence/preprocess/description.json, data/congruence/preprocess/intake.json, data/congruence/statistics.npz,
      data/congruence/train/methods, data/congruence/train/baselines, data/congruence/train/prealigners, data/congruence/train/networks,
      data/congruence/train/tsmnet, data/published/congruence/table1.csv, data/published/congruence/table2.csv,
      data/code/congruence.tables.json, stages/congruence/results.py, stages/congruence/tables.py,
      src/neurospd/studies/congruence/claims.py, src/neurospd/studies/congruence/statistics.py, src/neurospd/studies/congruence/tables.py]
    params: [budget, congruence.protocol]
    outs: [
      data/congruence/findings.json, metrics/congruence/table1.md: {cache: false}, metrics/congruence/table1.tex: {cache: false},
      metrics/congruence/table2.md: {cache: false}, metrics/congruence/table2.tex: {cache: false},
      metrics/congruence/methods.md: {cache: false}, metrics/congruence/methods.tex: {cache: false},
      metrics/congruence/alignments.md: {cache: false}, metrics/congruence/alignments.tex: {cache: false},
      metrics/congruence/tests.md: {cache: false}, metrics/congruence/tests.tex: {cache: false},
      metrics/congruence/audit.md: {cache: false}, metrics/congruence/audit.tex: {cache: false},
      metrics/congruence/intake.md: {cache: false}, metrics/congruence/intake.tex: {cache: false}]
    metrics: [
      metrics/congruence/table1.json: {cache: false}, metrics/congruence/table2.json: {cache: false},
      metrics/congruence/methods.json: {cache: false}, metrics/congruence/alignments.json: {cache: false},
      metrics/congruence/tests.json: {cache: false}, metrics/congruence/audit.json: {cache: false},
      metrics/congruence/intake.json: {cache: false}]

  congruence_figures:
    desc: Draw per-subject accuracies, confusion matrices and training curves
    cmd: python -m stages congruence.figures
    deps: [
      data/congruence/preprocess/description.json, data/congruence/statistics.npz, data/congruence/train/methods,
      data/congruence/train/baselines, data/congruence/train/prealigners, data/congruence/train/networks, data/congruence/train/tsmnet,
      data/code/congruence.figures.json, stages/congruence/figures.py, stages/congruence/results.py,
      src/neurospd/studies/congruence/figures.py, src/neurospd/studies/congruence/statistics.py]
    params: [budget, congruence.protocol]
    outs: [plots/congruence: {cache: false}]

  # DeepGeoCCA: the simulation
  geocca_simulation_baselines:
    desc: Cross-validate CCA, RieCCA, DeepCCA, VICReg and untrained networks on simulated pairs.
    cmd: python -m stages simulation.baselines
    deps: [
      data/params.checked,
      data/code/simulation.baselines.json, stages/simulation/baselines.py, stages/simulation/common.py,
      src/neurospd/studies/simulation/data.py, src/neurospd/studies/simulation/folds.py]
    params: [budget, seed, geocca.simulation.data, geocca.simulation.folds, geocca.simulation.networks, loss.deepcca, loss.vicreg]
    outs: [data/geocca/simulation/baselines]

  geocca_simulation_sweep:
    desc: Cross-validate DeepGeoCCA at each epsilon of the sweep.
    cmd: python -m stages simulation.sweep
    deps: [
      data/params.checked,
      data/code/simulation.sweep.json, stages/simulation/common.py, stages/simulation/sweep.py, src/neurospd/studies/simulation/data.py,
      src/neurospd/studies/simulation/folds.py]
    params: [
      budget, seed, geocca.simulation.data, geocca.simulation.eps_sweep, geocca.simulation.folds, geocca.simulation.networks, loss.penalty,
      loss.simulation]
    outs: [data/geocca/simulation/sweep]

  geocca_simulation_train:
    desc: Cross-validate DeepGeoCCA on simulated pairs, and on shuffled ones.
    cmd: python -m stages simulation.train
    deps: [
      data/params.checked,
      data/code/simulation.train.json, stages/simulation/common.py, stages/simulation/train.py, src/neurospd/studies/simulation/data.py,
      src/neurospd/studies/simulation/folds.py]
    params: [
      budget, seed, geocca.simulation.data, geocca.simulation.folds, geocca.simulation.networks, loss.eps, loss.penalty, loss.simulation]
    outs: [data/geocca/simulation/train]

  geocca_simulation_statistics:
    desc: Summarise the simulation's scores and test them.
    cmd: python -m stages simulation.statistics
    deps: [
      data/geocca/simulation/baselines, data/geocca/simulation/sweep, data/geocca/simulation/train,
      data/code/simulation.statistics.json, stages/simulation/statistics.py, src/neurospd/studies/simulation/statistics.py]
    outs: [data/geocca/simulation/statistics.npz, metrics/geocca/scores_simulation.csv: {cache: false}]

  geocca_simulation_tables:
    desc: Write the numbers behind Figure 3c.
    cmd: python -m stages simulation.tables
    deps: [
      data/geocca/simulation/statistics.npz, data/geocca/simulation/baselines, data/geocca/simulation/sweep, data/geocca/simulation/train,
      data/code/simulation.tables.json, stages/simulation/context.py, stages/simulation/tables.py,
      src/neurospd/studies/simulation/claims.py, src/neurospd/studies/simulation/statistics.py, src/neurospd/studies/simulation/tables.py]
    params: [budget]
    outs: [
      data/geocca/simulation/findings.json, metrics/geocca/simulation.md: {cache: false}, metrics/geocca/simulation.tex: {cache: false}]
    metrics: [metrics/geocca/simulation.json: {cache: false}]

  geocca_simulation_figures:
    desc: Draw Figure 3 and the training curves.
    cmd: python -m stages simulation.figures
    deps: [
      data/geocca/simulation/statistics.npz, data/geocca/simulation/baselines, data/geocca/simulation/sweep, data/geocca/simulation/train,
      data/code/simulation.figures.json, stages/simulation/context.py, stages/simulation/figures.py,
      src/neurospd/studies/simulation/figures.py]
    params: [budget, geocca.simulation.eps_sweep]
    outs: [plots/geocca/simulation: {cache: false}]

  # DeepGeoCCA: multi-view EEG
  geocca_multiview_acquire:
    desc: Simulate, download or check the multi-view data sets.
    cmd: python -m stages multiview.acquire
    deps: [
      data/params.checked, data/params/recordings.json, data/params/reading.json,
      data/code/multiview.acquire.json, stages/multiview/acquire.py]
    params: [budget, seed, source, geocca.dataset, geocca.multiview.stand_in, geocca.second_dataset]
    outs: [data/geocca/multiview/acquire: {cache: false}]

  geocca_multiview_preprocess:
    desc: Compute both views' filter-bank covariances.
    cmd: python -m stages multiview.preprocess
    deps: [
      data/geocca/multiview/acquire,
      data/code/multiview.preprocess.json, stages/multiview/preprocess.py, src/neurospd/studies/multiview/data/views.py]
    params: [budget, geocca.multiview.bank, geocca.multiview.views]
    outs: [data/geocca/multiview/preprocess]

  geocca_multiview_baselines:
    desc: Classify without pre-training, with the controls, and after DeepCCA and VICReg.
    cmd: python -m stages multiview.baselines
    deps: [
      data/geocca/multiview/preprocess,
      data/code/multiview.baselines.json, stages/multiview/baselines.py, stages/multiview/common.py, src/neurospd/studies/multiview/folds]
    params: [budget, seed, geocca.multiview.evaluation, geocca.protocol, loss.deepcca, loss.vicreg]
    outs: [data/geocca/multiview/baselines]

  geocca_multiview_sweep:
    desc: Pre-train DeepGeoCCA at each epsilon of Table 6a, and classify.
    cmd: python -m stages multiview.sweep
    deps: [
      data/geocca/multiview/preprocess,
      data/code/multiview.sweep.json, stages/multiview/common.py, stages/multiview/sweep.py, src/neurospd/studies/multiview/folds]
    params: [budget, seed, geocca.multiview.eps_sweep, geocca.multiview.evaluation, geocca.protocol, loss.multiview, loss.penalty]
    outs: [data/geocca/multiview/sweep]

  geocca_multiview_train:
    desc: Pre-train DeepGeoCCA under both protocols, and classify.
    cmd: python -m stages multiview.train
    deps: [
      data/geocca/multiview/preprocess,
      data/code/multiview.train.json, stages/multiview/common.py, stages/multiview/train.py, src/neurospd/studies/multiview/folds]
    params: [
      budget, seed, geocca.multiview.alpha3_sweep, geocca.multiview.evaluation, geocca.protocol, loss.eps, loss.multiview, loss.penalty]
    outs: [data/geocca/multiview/train]

  geocca_multiview_statistics:
    desc: Summarise the accuracies over subjects and test the gains.
    cmd: python -m stages multiview.statistics
    deps: [
      data/geocca/multiview/preprocess, data/geocca/multiview/baselines, data/geocca/multiview/sweep, data/geocca/multiview/train,
      data/code/multiview.statistics.json, stages/multiview/statistics.py, src/neurospd/studies/multiview/statistics.py]
    params: [budget, geocca.multiview.evaluation]
    outs: [data/geocca/multiview/statistics.npz, metrics/geocca/scores_multiview.csv: {cache: false}]

  geocca_multiview_tables:
    desc: Write Tables 2, 5 and 6, the record of pre-training and the audit.
    cmd: python -m stages multiview.tables
    deps: [
      data/geocca/multiview/statistics.npz, data/geocca/multiview/preprocess, data/geocca/multiview/baselines, data/geocca/multiview/sweep,
      data/geocca/multiview/train, data/published/geocca/table2.csv, data/published/geocca/table5.csv, data/published/geocca/table6.csv,
      data/code/multiview.tables.json, stages/multiview/context.py, stages/multiview/tables.py, src/neurospd/studies/multiview/claims.py,
      src/neurospd/studies/multiview/statistics.py, src/neurospd/studies/multiview/tables.py]
    params: [budget, geocca.multiview.alpha3_sweep, geocca.multiview.eps_sweep, geocca.multiview.evaluation, geocca.protocol]
    outs: [
      data/geocca/multiview/findings.json, metrics/geocca/table2.md: {cache: false}, metrics/geocca/table2.tex: {cache: false},
      metrics/geocca/table5.md: {cache: false}, metrics/geocca/table5.tex: {cache: false}, metrics/geocca/table6.md: {cache: false},
      metrics/geocca/table6.tex: {cache: false}, metrics/geocca/pretraining.md: {cache: false},
      metrics/geocca/pretraining.tex: {cache: false}, metrics/geocca/audit.md: {cache: false}, metrics/geocca/audit.tex: {cache: false},
      metrics/geocca/intake_multiview.md: {cache: false}, metrics/geocca/intake_multiview.tex: {cache: false}]
    metrics: [
      metrics/geocca/table2.json: {cache: false}, metrics/geocca/table5.json: {cache: false}, metrics/geocca/table6.json: {cache: false},
      metrics/geocca/pretraining.json: {cache: false}, metrics/geocca/audit.json: {cache: false},
      metrics/geocca/intake_multiview.json: {cache: false}]

  geocca_multiview_figures:
    desc: Draw Figures 9 and 10 and the training curves.
    cmd: python -m stages multiview.figures
    deps: [
      data/geocca/multiview/statistics.npz, data/geocca/multiview/preprocess, data/geocca/multiview/baselines, data/geocca/multiview/sweep,
      data/geocca/multiview/train,
      data/code/multiview.figures.json, stages/multiview/context.py, stages/multiview/figures.py, src/neurospd/studies/multiview/figures.py,
      src/neurospd/studies/multiview/statistics.py]
    params: [budget, geocca.multiview.evaluation, geocca.protocol]
    outs: [plots/geocca/multiview: {cache: false}]

  # DeepGeoCCA: simultaneous EEG-fMRI
  eegfmri_acquire:
    desc: Simulate, download and convert, or register simultaneous EEG-fMRI
    cmd: python -m stages eegfmri.acquire
    deps: [
      data/params.checked, data/params/recordings.json,
      data/code/eegfmri.acquire.json, stages/eegfmri/acquire.py, src/neurospd/datasets/public/conversion.py,
      src/neurospd/datasets/public/fmriprep.py, src/neurospd/studies/eegfmri/data/acquisition.py]
    params: [
      budget, seed, source, geocca.eegfmri.archives, geocca.eegfmri.atlas, geocca.eegfmri.dataset, geocca.eegfmri.derivatives,
      geocca.eegfmri.fmriprep, geocca.eegfmri.simulation, geocca.eegfmri.slice_order, geocca.eegfmri.subjects, geocca.eegfmri.task]
    outs: [data/geocca/eegfmri/acquire: {cache: false}]

  eegfmri_fmriprep:
    desc: Run fMRIPrep on each subject, or find its outputs
    cmd: python -m stages eegfmri.fmriprep
    deps: [
      data/geocca/eegfmri/acquire,
      data/code/eegfmri.fmriprep.json, stages/eegfmri/fmriprep.py, src/neurospd/datasets/public/fmriprep.py]
    params: [geocca.eegfmri.fmriprep]
    outs: [data/geocca/eegfmri/fmriprep: {cache: false}]

  eegfmri_clean:
    desc: Clean each run's EEG and report on its quality
    cmd: python -m stages eegfmri.clean
    deps: [
      data/geocca/eegfmri/acquire, data/params/reading.json,
      data/code/eegfmri.clean.json, stages/eegfmri/clean.py, src/neurospd/studies/eegfmri/data/preprocessing.py,
      src/neurospd/studies/eegfmri/data/quality.py]
    params: [budget, seed, geocca.eegfmri.cleaning]
    outs: [data/geocca/eegfmri/clean]

  eegfmri_extract:
    desc: Extract each run's regional BOLD signals
    cmd: python -m stages eegfmri.extract
    deps: [
      data/geocca/eegfmri/acquire, data/geocca/eegfmri/fmriprep,
      data/code/eegfmri.extract.json, stages/eegfmri/extract.py, src/neurospd/studies/eegfmri/data/preprocessing.py]
    params: [geocca.eegfmri.fmri]
    outs: [data/geocca/eegfmri/extract]

  eegfmri_pair:
    desc: Align EEG and fMRI by the volume markers and cut epochs
    cmd: python -m stages eegfmri.pair
    deps: [
      data/geocca/eegfmri/acquire, data/geocca/eegfmri/clean, data/geocca/eegfmri/extract,
      data/code/eegfmri.pair.json, stages/eegfmri/pair.py, src/neurospd/studies/eegfmri/data/pairing.py]
    params: [geocca.eegfmri.pairing]
    outs: [data/geocca/eegfmri/pair]

  eegfmri_baselines:
    desc: Train CCA, RieCCA, DeepCCA and VICReg on every fold, and score the untrained networks
    cmd: python -m stages eegfmri.baselines
    deps: [
      data/geocca/eegfmri/pair,
      data/code/eegfmri.baselines.json, stages/eegfmri/baselines.py, stages/eegfmri/training.py,
      src/neurospd/studies/eegfmri/data/pairing.py, src/neurospd/studies/eegfmri/data/windows.py, src/neurospd/studies/eegfmri/folds.py]
    params: [
      budget, seed, geocca.eegfmri.linear, geocca.eegfmri.networks, geocca.eegfmri.splits, geocca.eegfmri.windows, geocca.protocol,
      loss.deepcca, loss.vicreg]
    outs: [data/geocca/eegfmri/baselines]

  eegfmri_deepgeocca:
    desc: Train DeepGeoCCA on every fold
    cmd: python -m stages eegfmri.deepgeocca
    deps: [
      data/geocca/eegfmri/pair,
      data/code/eegfmri.deepgeocca.json, stages/eegfmri/deepgeocca.py, stages/eegfmri/training.py,
      src/neurospd/studies/eegfmri/data/pairing.py, src/neurospd/studies/eegfmri/data/windows.py, src/neurospd/studies/eegfmri/folds.py]
    params: [
      budget, seed, geocca.eegfmri.networks, geocca.eegfmri.splits, geocca.eegfmri.windows, geocca.protocol, loss.eegfmri, loss.eps,
      loss.penalty]
    outs: [data/geocca/eegfmri/deepgeocca]

  eegfmri_statistics:
    desc: Summarise the folds and test the rows
    cmd: python -m stages eegfmri.statistics
    deps: [
      data/geocca/eegfmri/pair, data/geocca/eegfmri/baselines, data/geocca/eegfmri/deepgeocca,
      data/code/eegfmri.statistics.json, stages/eegfmri/statistics.py, src/neurospd/studies/eegfmri/statistics.py]
    params: [geocca.eegfmri.outliers, geocca.protocol]
    outs: [data/geocca/eegfmri/statistics.npz, metrics/geocca/scores_eegfmri.csv: {cache: false}]

  eegfmri_tables:
    desc: Write Tables 1 and 7 and the audit
    cmd: python -m stages eegfmri.tables
    deps: [
      data/geocca/eegfmri/statistics.npz, data/geocca/eegfmri/pair/intake.json, data/geocca/eegfmri/baselines/curves.csv,
      data/geocca/eegfmri/deepgeocca/curves.csv, data/published/geocca/table1.csv, data/published/geocca/table7.csv,
      data/code/eegfmri.tables.json, stages/eegfmri/context.py, stages/eegfmri/tables.py, src/neurospd/studies/eegfmri/claims.py,
      src/neurospd/studies/eegfmri/statistics.py, src/neurospd/studies/eegfmri/tables.py]
    params: [budget, geocca.eegfmri.outliers, geocca.protocol]
    outs: [
      data/geocca/eegfmri/findings.json, metrics/geocca/table1.md: {cache: false}, metrics/geocca/table1.tex: {cache: false},
      metrics/geocca/table7.md: {cache: false}, metrics/geocca/table7.tex: {cache: false}, metrics/geocca/audit_eegfmri.md: {cache: false},
      metrics/geocca/audit_eegfmri.tex: {cache: false}, metrics/geocca/intake_eegfmri.md: {cache: false},
      metrics/geocca/intake_eegfmri.tex: {cache: false}]
    metrics: [
      metrics/geocca/table1.json: {cache: false}, metrics/geocca/table7.json: {cache: false},
      metrics/geocca/audit_eegfmri.json: {cache: false}, metrics/geocca/intake_eegfmri.json: {cache: false}]

  eegfmri_figures:
    desc: Draw Figures 4 and 14
    cmd: python -m stages eegfmri.figures
    deps: [
      data/geocca/eegfmri/statistics.npz, data/geocca/eegfmri/baselines/curves.csv, data/geocca/eegfmri/deepgeocca,
      data/code/eegfmri.figures.json, stages/eegfmri/context.py, stages/eegfmri/figures.py, src/neurospd/studies/eegfmri/figures.py]
    params: [budget, geocca.protocol]
    outs: [plots/geocca/eegfmri: {cache: false}]

  # The Riemannian VAE
  rvae_acquire:
    desc: Download, simulate or check the 13-channel and the 3-channel set.
    cmd: python -m stages rvae.acquire
    deps: [data/params.checked, data/params/recordings.json, data/params/reading.json, data/code/rvae.acquire.json, stages/rvae/acquire.py]
    params: [budget, seed, source, rvae.appendix_dataset, rvae.dataset, rvae.simulation]
    outs: [data/rvae/acquire: {cache: false}]

  rvae_preprocess:
    desc: Filter, standardise in three ways, and estimate covariances.
    cmd: python -m stages rvae.preprocess
    deps: [data/rvae/acquire, data/code/rvae.preprocess.json, stages/rvae/preprocess.py]
    params: [rvae.covariance, rvae.epochs, rvae.moving, rvae.published_windows]
    outs: [data/rvae/preprocess]

  rvae_train:
    foreach: [main, appendix]
    do:
      desc: For each held-out subject, align, train the generators and classify.
      cmd: python -m stages rvae.train ${item}
      deps: [
        "data/rvae/preprocess/${item}", data/params/rvae.audited.json, data/params/rvae.euclidean.json,
        data/code/rvae.train.json, stages/rvae/train.py, src/neurospd/studies/rvae/folds.py]
      params: [budget, seed, rvae.experiment, rvae.model, rvae.standardisation]
      outs: ["data/rvae/train/${item}"]

  rvae_embed:
    desc: Lay out the first fold's matrices and latent codes with UMAP.
    cmd: python -m stages rvae.embed
    deps: [
      data/rvae/train/main, data/rvae/train/appendix,
      data/code/rvae.embed.json, stages/rvae/embed.py, src/neurospd/studies/rvae/figures.py]
    params: [budget, seed, rvae.embedding]
    outs: [data/rvae/embed]

  rvae_statistics:
    desc: Summarise the folds, with Wilcoxon tests against the real trials.
    cmd: python -m stages rvae.statistics
    deps: [data/rvae/train/main, data/rvae/train/appendix, data/code/rvae.statistics.json, stages/rvae/statistics.py]
    params: [rvae.protocol, rvae.standardisation]
    outs: [data/rvae/statistics.npz, metrics/rvae/scores.csv: {cache: false}]

  rvae_tables:
    desc: Write Tables 4.1 to B.2, validity, scrambled labels, comparators and the audit.
    cmd: python -m stages rvae.tables
    deps: [
      data/rvae/preprocess, data/rvae/train/main, data/rvae/train/appendix, data/rvae/statistics.npz, data/published/rvae,
      data/code/rvae.tables.json, stages/rvae/results.py, stages/rvae/tables.py, src/neurospd/studies/rvae/claims.py,
      src/neurospd/studies/rvae/tables.py]
    params: [budget, rvae.model.keep_mean, rvae.protocol, rvae.standardisation]
    outs: [
      data/rvae/findings.json, metrics/rvae/table4_1.md: {cache: false}, metrics/rvae/table4_1.tex: {cache: false},
      metrics/rvae/table4_2.md: {cache: false}, metrics/rvae/table4_2.tex: {cache: false}, metrics/rvae/tableA_1.md: {cache: false},
      metrics/rvae/tableA_1.tex: {cache: false}, metrics/rvae/tableA_2.md: {cache: false}, metrics/rvae/tableA_2.tex: {cache: false},
      metrics/rvae/tableB_1.md: {cache: false}, metrics/rvae/tableB_1.tex: {cache: false}, metrics/rvae/tableB_2.md: {cache: false},
      metrics/rvae/tableB_2.tex: {cache: false}, metrics/rvae/validity.md: {cache: false}, metrics/rvae/validity.tex: {cache: false},
      metrics/rvae/scrambled.md: {cache: false}, metrics/rvae/scrambled.tex: {cache: false}, metrics/rvae/comparators.md: {cache: false},
      metrics/rvae/comparators.tex: {cache: false}, metrics/rvae/audit.md: {cache: false}, metrics/rvae/audit.tex: {cache: false},
      metrics/rvae/audit_bonferroni.md: {cache: false}, metrics/rvae/audit_bonferroni.tex: {cache: false},
      metrics/rvae/audit_augmentation.md: {cache: false}, metrics/rvae/audit_augmentation.tex: {cache: false},
      metrics/rvae/intake.md: {cache: false}, metrics/rvae/intake.tex: {cache: false}]
    metrics: [
      metrics/rvae/table4_1.json: {cache: false}, metrics/rvae/table4_2.json: {cache: false}, metrics/rvae/tableA_1.json: {cache: false},
      metrics/rvae/tableA_2.json: {cache: false}, metrics/rvae/tableB_1.json: {cache: false}, metrics/rvae/tableB_2.json: {cache: false},
      metrics/rvae/validity.json: {cache: false}, metrics/rvae/scrambled.json: {cache: false},
      metrics/rvae/comparators.json: {cache: false}, metrics/rvae/audit.json: {cache: false},
      metrics/rvae/audit_bonferroni.json: {cache: false}, metrics/rvae/audit_augmentation.json: {cache: false},
      metrics/rvae/intake.json: {cache: false}]

  rvae_figures:
    desc: Draw Figures 3.1 to B.3, the confusion matrices and the training curves.
    cmd: python -m stages rvae.figures
    deps: [
      data/rvae/preprocess, data/rvae/train/main, data/rvae/train/appendix, data/rvae/embed, data/rvae/statistics.npz,
      data/code/rvae.figures.json, stages/rvae/figures.py, stages/rvae/results.py, src/neurospd/studies/rvae/figures.py]
    params: [budget, rvae.protocol, rvae.standardisation]
    outs: [plots/rvae: {cache: false}]

  # FMCA-T
  fmca_acquire:
    desc: Download or check the pairs of EEG and EMG.
    cmd: python -m stages fmca.acquire
    deps: [
      data/params.checked, data/params/recordings.json, data/params/reading.json,
      data/code/fmca.acquire.json, stages/fmca/acquire.py, src/neurospd/datasets/paired_sources.py, src/neurospd/datasets/public/jeong.py,
      src/neurospd/studies/fmca/data.py]
    params: [budget, seed, source, fmca.dataset, fmca.simulation, fmca.subjects]
    outs: [data/fmca/acquire: {cache: false}]

  fmca_preprocess:
    desc: Filter, clean and cut the recordings into a store of paired trials.
    cmd: python -m stages fmca.preprocess
    deps: [
      data/fmca/acquire,
      data/code/fmca.preprocess.json, stages/fmca/preprocess.py, src/neurospd/datasets/paired_sources.py,
      src/neurospd/datasets/public/jeong.py, src/neurospd/studies/fmca/data.py]
    params: [budget, seed, fmca.preprocessing]
    outs: [data/fmca/trials]

  fmca_train:
    desc: Train and score every method of Table 1 and of the audit.
    cmd: python -m stages fmca.train
    deps: [
      data/fmca/trials,
      data/code/fmca.train.json, stages/fmca/recipe.py, stages/fmca/train.py, src/neurospd/studies/fmca/folds/classification.py,
      src/neurospd/studies/fmca/folds/splits.py]
    params: [budget, seed, fmca.baselines, fmca.classifier, fmca.evaluation, fmca.moments, fmca.network, fmca.protocol, fmca.training]
    outs: [data/fmca/train]

  fmca_maps:
    desc: Map the dependence over trials, channels and time, with shuffled and permuted controls.
    cmd: python -m stages fmca.maps
    deps: [data/fmca/trials, data/code/fmca.maps.json, stages/fmca/maps.py, stages/fmca/recipe.py, src/neurospd/studies/fmca/folds/maps.py]
    params: [budget, seed, fmca.classifier, fmca.maps, fmca.measures, fmca.moments, fmca.network, fmca.training]
    outs: [data/fmca/maps]

  fmca_sinwav:
    desc: Measure the dependence between sinusoids and their noisy or delayed copies.
    cmd: python -m stages fmca.sinwav
    deps: [
      data/params.checked,
      data/code/fmca.sinwav.json, stages/fmca/recipe.py, stages/fmca/sinwav.py, src/neurospd/studies/fmca/folds/sinwav.py]
    params: [budget, seed, fmca.measures, fmca.moments, fmca.network, fmca.sinwav, fmca.training]
    outs: [data/fmca/sinwav]

  fmca_statistics:
    desc: Summarise the folds, and test the audit's differences.
    cmd: python -m stages fmca.statistics
    deps: [data/fmca/train, data/code/fmca.statistics.json, stages/fmca/statistics.py, src/neurospd/studies/fmca/statistics.py]
    outs: [data/fmca/statistics.npz, metrics/fmca/scores.csv: {cache: false}]

  fmca_tables:
    desc: Write Table 1, the audit, SinWav's values and the ranking of channels.
    cmd: python -m stages fmca.tables
    deps: [
      data/fmca/statistics.npz, data/fmca/train, data/fmca/maps, data/fmca/sinwav, data/fmca/trials/intake.json,
      data/published/fmca/table1.csv,
      data/code/fmca.tables.json, stages/fmca/tables.py, src/neurospd/studies/fmca/claims.py, src/neurospd/studies/fmca/folds/splits.py,
      src/neurospd/studies/fmca/statistics.py, src/neurospd/studies/fmca/tables.py]
    params: [budget, fmca.protocol]
    outs: [
      data/fmca/findings.json, metrics/fmca/table1.md: {cache: false}, metrics/fmca/table1.tex: {cache: false},
      metrics/fmca/audit.md: {cache: false}, metrics/fmca/audit.tex: {cache: false}, metrics/fmca/sinwav.md: {cache: false},
      metrics/fmca/sinwav.tex: {cache: false}, metrics/fmca/channels.md: {cache: false}, metrics/fmca/channels.tex: {cache: false},
      metrics/fmca/intake.md: {cache: false}, metrics/fmca/intake.tex: {cache: false}]
    metrics: [
      metrics/fmca/table1.json: {cache: false}, metrics/fmca/audit.json: {cache: false}, metrics/fmca/sinwav.json: {cache: false},
      metrics/fmca/channels.json: {cache: false}, metrics/fmca/intake.json: {cache: false}]

  fmca_figures:
    desc: Draw Figures 3 to 14, the controls of the maps, and the training curves.
    cmd: python -m stages fmca.figures
    deps: [
      data/fmca/train, data/fmca/maps, data/fmca/sinwav,
      data/code/fmca.figures.json, stages/fmca/figures.py, src/neurospd/studies/fmca/figures.py, src/neurospd/studies/fmca/folds/splits.py,
      src/neurospd/studies/fmca/statistics.py, src/neurospd/studies/fmca/tables.py]
    params: [budget]
    outs: [plots/fmca: {cache: false}]

  decoding_prepare:
    desc: Download, simulate or check the recordings, and cut them into trials
    cmd: python -m stages decoding.prepare
    deps: [
      data/params.checked, data/params/recordings.json, data/params/reading.json, data/params/decoding.json,
      data/code/decoding.prepare.json, stages/decoding/paths.py, stages/decoding/prepare.py, src/neurospd/studies/decoding/data.py]
    params: [budget, seed, source]
    outs: [data/decoding/acquire: {cache: false}, data/decoding/prepare]

  decoding_train:
    desc: Score the decoder, its control and its rivals, leaving one subject out
    cmd: python -m stages decoding.train
    deps: [
      data/decoding/prepare, data/params/decoding.json,
      data/code/decoding.train.json, stages/decoding/paths.py, stages/decoding/train.py, src/neurospd/studies/decoding/data.py,
      src/neurospd/studies/decoding/folds.py, src/neurospd/studies/decoding/methods.py]
    params: [budget, seed]
    outs: [data/decoding/train]

  decoding_tables:
    desc: Test the decoder against its rivals, and write its tables and figures
    cmd: python -m stages decoding.tables
    deps: [
      data/decoding/prepare, data/decoding/train, data/params/decoding.json,
      data/code/decoding.tables.json, stages/decoding/paths.py, stages/decoding/tables.py, src/neurospd/studies/decoding/claims.py,
      src/neurospd/studies/decoding/data.py, src/neurospd/studies/decoding/figures.py, src/neurospd/studies/decoding/folds.py,
      src/neurospd/studies/decoding/methods.py, src/neurospd/studies/decoding/statistics.py, src/neurospd/studies/decoding/tables.py]
    params: [budget]
    outs: [
      data/decoding/statistics.npz, data/decoding/findings.json, plots/decoding: {cache: false},
      metrics/decoding/scores.csv: {cache: false}, metrics/decoding/accuracy.md: {cache: false},
      metrics/decoding/accuracy.tex: {cache: false}, metrics/decoding/ablation.md: {cache: false},
      metrics/decoding/ablation.tex: {cache: false}, metrics/decoding/conditions.md: {cache: false},
      metrics/decoding/conditions.tex: {cache: false}, metrics/decoding/calibration.md: {cache: false},
      metrics/decoding/calibration.tex: {cache: false}, metrics/decoding/intake.md: {cache: false},
      metrics/decoding/intake.tex: {cache: false}]
    metrics: [
      metrics/decoding/accuracy.json: {cache: false}, metrics/decoding/ablation.json: {cache: false},
      metrics/decoding/conditions.json: {cache: false}, metrics/decoding/calibration.json: {cache: false},
      metrics/decoding/intake.json: {cache: false}]

  report:
    desc: Write the HTML report and the summary of headline figures
    cmd: python -m stages report congruence geocca/simulation geocca/eegfmri geocca/multiview rvae fmca decoding
    deps: [
      data/congruence/findings.json, data/geocca/simulation/findings.json, data/geocca/eegfmri/findings.json,
      data/geocca/multiview/findings.json, data/rvae/findings.json, data/fmca/findings.json, data/decoding/findings.json, plots/congruence,
      plots/geocca/simulation, plots/geocca/eegfmri, plots/geocca/multiview, plots/rvae, plots/fmca, plots/decoding, metrics/replications,
      plots/replications,
      data/code/report.json, stages/report.py]
    params: [budget, seed, source]
    outs: [report.html]
    metrics: [metrics/summary.json: {cache: false}]

plots:
  - plots/congruence/subjects.png
  - plots/congruence/confusion.png
  - plots/congruence/training_curves.png
  - congruence_accuracy:
      template: bar_horizontal
      x: accuracy
      y:
        plots/congruence/means.csv: method
      title: Mean accuracy (%) on held-out subjects
  - plots/geocca/simulation/figure3.png
  - plots/geocca/simulation/training_curves.png
  - plots/geocca/multiview/training_curves.png
  - plots/geocca/multiview/figure9.png
  - plots/geocca/multiview/figure10.png
  - geocca_eps_sweep:
      template: linear
      title: DeepGeoCCA's held-out scores against epsilon (simulated)
      x: eps
      y:
        plots/geocca/simulation/eps_sweep.csv: [correlation, r2]
      y_label: score
  - geocca_folds:
      template: scatter
      title: Held-out R2 against correlation, for every method and fold (simulated)
      x: correlation
      y:
        plots/geocca/simulation/figure3_scores.csv: r2
  - plots/geocca/eegfmri/figure4.png
  - plots/geocca/eegfmri/figure14.png
  - plots/geocca/eegfmri/training_curves.png
  - eegfmri_correlations:
      template: bar_horizontal
      x: correlation
      y:
        plots/geocca/eegfmri/correlations.csv: method
      title: Held-out EEG-fMRI correlation over the stratified folds
  - plots/rvae/figure3_1.png
  - plots/rvae/figure3_2.png
  - plots/rvae/figure4_1.png
  - plots/rvae/figure4_2.png
  - plots/rvae/figure4_3.png
  - plots/rvae/figure4_4.png
  - plots/rvae/figureB_1.png
  - plots/rvae/figureB_2.png
  - plots/rvae/figureB_3.png
  - plots/rvae/confusions.png
  - plots/rvae/training_curves.png
  - rvae_loss:
      template: linear
      x: epoch
      y:
        plots/rvae/figure4_1.csv: [loss, manifold, tangent, kl]
      title: "Riemannian VAE: loss terms of the first fold"
  - plots/fmca/figure3.png
  - plots/fmca/figure4.png
  - plots/fmca/figure5.png
  - plots/fmca/figure6.png
  - plots/fmca/figure7.png
  - plots/fmca/figure8.png
  - plots/fmca/figure9.png
  - plots/fmca/figure10.png
  - plots/fmca/figure11.png
  - plots/fmca/figure12.png
  - plots/fmca/figure13.png
  - plots/fmca/figure14.png
  - plots/fmca/controls.png
  - plots/fmca/training_curves.png
  - fmca_cost:
      template: simple
      x: iteration
      y: {plots/fmca/cost.csv: cost}
      title: FMCA-T's trace cost
  - plots/decoding/live.png
  - plots/decoding/calibration.png
  - plots/decoding/training_curves.png
