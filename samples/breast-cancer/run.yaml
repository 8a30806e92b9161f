dataset:
  name: csv
  kwargs: {train: patients.csv, label_col: diagnosis}
model: {name: mlp}
metrics: [AUROC, AUPRC]
training:
  loss: AUCMLoss
  optimizer: PESG
  batch_size: 32
  epochs: 20
