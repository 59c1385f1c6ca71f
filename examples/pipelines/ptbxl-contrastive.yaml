# PTB-XL for contrastive pretraining: its own folds, statistics from the training folds, two views.
input:
  path: data/ptbxl
  exclude: ["records100/*"]  # the same ECGs at 100 Hz
  metadata: {path: data/ptbxl/ptbxl_database.csv, key: filename_hr}
  split:
    column: strat_fold   # the folds keep each patient together
    train: [1, 2, 3, 4, 5, 6, 7, 8]
    val: [9]
    test: [10]
stages:
  - use: bandpass
  - id: clean
    use: normalize
    per_channel: true
    fit: train           # no validation or test recording has a say
  - id: views
    use: contrastive_views
outputs:
  clean: {from: clean, format: npy}
  views: {format: npy}
  statistics: {from: clean, format: model}
