name: nightly
on:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:
permissions:
  contents: read
jobs:
  long:
    strategy:
      fail-fast: false
      matrix:
        part: [vulncheck, mutate, emulate, archives, models, race, kills]
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true
          cache-dependency-path: "*/go.sum"
      - run: .ci/nightly ${{ matrix.part }}
  fuzz:
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    runs-on: ubuntu-24.04
    env:
      SHARD: ${{ matrix.shard }}/4
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true
          cache: false
      # A cache entry cannot be changed, so each night saves a new one.
      - uses: actions/cache/restore@v5
        with:
          path: ~/.cache/go-build/fuzz
          key: corpus-${{ matrix.shard }}-${{ github.run_id }}
          restore-keys: corpus-${{ matrix.shard }}-
      - run: .ci/nightly fuzz
      - uses: actions/cache/save@v5
        if: always()
        with:
          path: ~/.cache/go-build/fuzz
          key: corpus-${{ matrix.shard }}-${{ github.run_id }}
      - uses: actions/upload-artifact@v7
        if: failure()
        with:
          name: failing-inputs-${{ matrix.shard }}
          path: "**/testdata/fuzz"
