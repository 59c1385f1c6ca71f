# Sinus beats from P onset to T offset, aligned on the QRS, from ECG without annotations.
input:
  simulate: ecg
stages:
  - use: delineate
    channels: [II]
  - use: wavelet_baseline
  - use: window_rhythm
    onset_criteria: {type: "(", number: 0}
    offset_criteria: {type: ")", number: 2}
    reference_criteria: {type: N}
  - use: standardize_windows
    align_feature: N
outputs:
  beats: {format: npy}
  waves: {from: delineate, format: events}
