# PTB-XL at 100 Hz with its five diagnostic superclasses, multi-hot and in its own folds.
# As in Strodthoff et al.'s benchmark, helme/ecg_ptbxl_benchmarking. Ours is float32.
vars:
  data: data/ptbxl           # the folder with ptbxl_database.csv and scp_statements.csv
input:
  path: ${data}
  exclude: ["records500/*"]  # the same ECGs at 500 Hz
  metadata: {path: "${data}/ptbxl_database.csv", key: filename_lr}
  split:
    column: strat_fold       # the folds keep each patient together
    train: [1, 2, 3, 4, 5, 6, 7, 8]
    val: [9]
    test: [10]
stages:
  - use: label               # an ECG of no class is dropped
    column: scp_codes        # every statement counts, whatever its likelihood
    multi: true
    table: {path: "${data}/scp_statements.csv", column: diagnostic_class}
    classes: [CD, HYP, MI, NORM, STTC]
  - use: normalize           # one mean and one deviation, over all leads of the training folds
    fit: train
outputs:
  signals: {format: npy, layout: time_first}  # the targets are signals.label.npy
  prepare: {format: pipeline}                 # for `load_pipeline`, with the statistics
