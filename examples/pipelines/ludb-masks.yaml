# LUDB's twelve leads, each with its own mask of P wave, QRS and T wave.
# The labels are those of Kalyakulina et al.; the split is ours. Each record is of another patient.
vars:
  data: data/ludb
input:
  path: ${data}
  annotations: [i, ii, iii, avr, avl, avf, v1, v2, v3, v4, v5, v6]  # a file for each lead
  header: [age, sex]
  split: {train: 0.6, val: 0.2, test: 0.2}
stages:
  - use: mask
    events: [i, ii, iii, avr, avl, avf, v1, v2, v3, v4, v5, v6]
    classes: [P, QRS, T]      # 1, 2 and 3; 0 is no wave
    unlabelled: ends          # the first and last beats have no labels, and become -1
outputs:
  signals: {format: npy}      # the targets are signals.mask.npy
  prepare: {format: pipeline} # for `load_pipeline`: it orders the leads, and converts units
