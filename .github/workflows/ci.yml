name: ci
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  linux:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true
          cache-dependency-path: "*/go.sum"
      - run: .ci/setup
      - run: .ci/test
      - run: .ci/check-release
      - run: .ci/check-benchmarks
  other-systems:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true
          cache-dependency-path: "*/go.sum"
      - run: .ci/test-portable
        shell: bash
  lint:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true
          cache-dependency-path: "*/go.sum"
      - run: .ci/lint
      - run: .ci/apidiff
      - run: .ci/vulncheck
  packaging:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true
          cache-dependency-path: "*/go.sum"
      - run: .ci/cross
      - run: .ci/check-install
      - run: .ci/check-archives
  speed:
    runs-on: ubuntu-24.04
    env:
      BASE: ${{ github.event.pull_request.base.sha || github.event.before }}
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true
          cache-dependency-path: "*/go.sum"
      - run: .ci/gate-push "$BASE"
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: benchmarks-${{ github.sha }}
          path: bench/results
          retention-days: 90
