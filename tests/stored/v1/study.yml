version: 1
name: Two days from the stand-in services
year: 2023
site: {latitude: 52, longitude: 4}
market: {zone: NL}
battery: {price_eur_per_kwh: 200}
