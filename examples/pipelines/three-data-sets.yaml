# Beats of lead II from two data sets to train on, and from a third to test on.
# They differ in rate, in the lead's name and in their annotation files. LUDB calls every beat `N`,
# so these beats suit an autoencoder or pretraining, and not a classifier.
vars:
  data: data                  # the folder with mitdb/, ludb/ and cpsc2021/
input:
  sources:
    mit:                      # 360 Hz
      path: ${data}/mitdb/*.hea
      exclude: [102, 104]     # they have no MLII
      channels: {II: MLII}
      annotations: {beats: atr}
    lu:                       # 500 Hz
      path: ${data}/ludb
      channels: {II: ii}
      annotations: {beats: ii}
    cpsc:                     # 200 Hz
      path: ${data}/cpsc2021
      channels: [II]
      annotations: {beats: atr}
  split: {column: source, train: [mit, lu], test: [cpsc]}
stages:
  - use: convert_units
  - use: resample
    fs: 250
    method: poly
  - use: bandpass
  - use: window_events
    events: beats
  - use: normalize
    fit: train                # the third data set has no say
outputs:
  beats: {format: npy}        # the index has the column `source`
  prepare: {format: pipeline} # for `load_pipeline`
