name: nightly
on:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:
permissions:
  contents: read
jobs:
  fuzz:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true
          cache: false
      # A cache entry cannot be changed, so each night saves a new one.
      - uses: actions/cache/restore@v4
        with:
          path: ~/.cache/go-build/fuzz
          key: corpus-${{ github.run_id }}
          restore-keys: corpus-
      - run: .ci/fuzz 15m
      - uses: actions/cache/save@v4
        if: always()
        with:
          path: ~/.cache/go-build/fuzz
          key: corpus-${{ github.run_id }}
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: failing-inputs
          path: "**/testdata/fuzz"
