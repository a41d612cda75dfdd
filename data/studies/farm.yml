# Six kites of one design that share a store, each bearing the loss of the store that it really uses.
name: A farm of six kites
kite:
  design: kites/fixed_wing.yml
  count: 6
  availability: 95%
  smoothing_loss: store
