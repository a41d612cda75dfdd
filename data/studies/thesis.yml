# Zweers (2024) on its own two input files. 'make thesis' builds this study.
version: 1
name: Zweers (2024), reproduced
method: published
wind:
  source: thesis
prices:
  source: thesis
