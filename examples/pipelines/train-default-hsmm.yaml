# Trains the model that `segment_hsmm` ships with, stages/segmentation/hsmm/default_model.json,
# on CirCor DigiScope and the PhysioNet/CinC Challenge 2016. Each .wav has its labels in a .tsv.
input:
  path: [data/circor, data/cinc2016]
  annotations: [tsv]
stages:
  - use: resample
    fs: 1000
  - use: train_hsmm
    fit: all
outputs:
  default_model: {format: model}
