# Downloads its own wind and prices, with no key. Open-Meteo is for non-commercial use only.
# With keys, leave out the two sources to use ERA5 and ENTSO-E.
version: 1
name: A kite in Schleswig-Holstein
year: 2023
site:
  latitude: 54.25
  longitude: 9.0
market:
  zone: DE_LU
wind:
  source: open-meteo
prices:
  source: energy-charts
