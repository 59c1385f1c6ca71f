# Train an HSMM on some patients, segment all with it, and cut heart cycles. The score of the
# `test` split is that of patients whom the model has not seen.
input:
  path: data/circor
  annotations: [tsv]
  # Recordings are assigned one by one. With several of a patient, add `metadata` and `by`.
  split: {train: 0.7, test: 0.3}
stages:
  - use: resample
    fs: 1000
  - id: trained
    use: train_hsmm
    events: tsv
    fit: train
  - id: states
    use: segment_hsmm
    model: trained           # without this line: the shipped model, which needs no labels
  - id: scores
    use: score_events
    reference: tsv
    kind: sounds
  - use: window_rhythm
    events: states
    onset_criteria: {type: S1}
    offset_criteria: {type: DIA}
    reference_criteria: {type: S2}
  - id: cycles
    use: standardize_windows
    target_samples: 1000
outputs:
  model: {from: trained, format: model}
  states: {from: states, format: events}
  scores: {from: scores, format: table}
  cycles: {format: npy}
