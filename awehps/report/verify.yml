# Verifies the report in reports/ at every push. Commit that folder.
# Set the repository variable AWEHPS to what pip installs awehps from: git+URL@COMMIT, or a wheel in this repository.
name: verify
on: [push, pull_request]
permissions:
  contents: read
jobs:
  verify:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.14"
      - run: pip install -r reports/sources/requirements.txt "${AWEHPS:?set the repository variable AWEHPS}"
        env:
          AWEHPS: ${{ vars.AWEHPS }}
      - run: awehps verify reports
        env:
          # Needed only for prices from ENTSO-E, which a report may not carry.
          ENTSOE_API_KEY: ${{ secrets.ENTSOE_API_KEY }}
