# The bundled site with less kind assumptions. The battery price is the thesis's conservative one; the rest are examples.
version: 1
name: The bundled site, cautiously
battery:
  price_eur_per_kwh: 225
ageing:
  model: lfp
support:
  scheme: sliding_premium
  level_eur_per_mwh: 180
  paid_at_negative_prices: false
  years: 20
grid:
  curtailment: true
lifetime:
  replacements: cash
  salvage: true
uncertainty:
  # This pairs the wind of 2023 with other years' prices, which loses their correlation.
  other_price_years: [2019, 2020, 2021, 2022, 2023]
  samples: 200
  sobol_samples: 32
