# Sinus beats from P onset to T offset, aligned on the QRS, and two augmented views of each.
# It takes the wave boundaries from `.ecgpuwave` files. Without those, see raw-sinus-beats.yaml.
seed: 7
input:
  path: data/sinus
  annotations: [ecgpuwave]
stages:
  - use: wavelet_baseline
  - use: normalize
    per_channel: true
  - use: window_rhythm
    onset_criteria: {type: "(", number: 0}   # the start of a P wave
    offset_criteria: {type: ")", number: 2}  # the end of a T wave
    reference_criteria: {type: N}
  - id: beats
    use: standardize_windows
    align_feature: N
  - id: views
    use: contrastive_views
outputs:
  beats: {from: beats, format: npy}
  views: {format: npy}
