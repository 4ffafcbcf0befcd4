name: ci
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  linux:
    runs-on: ubuntu-latest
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
      - run: .ci/check-release 1
      - run: .ci/check-release 2
      - run: go test ./bench -run '^$' -bench . -benchtime 1x
  other-systems:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true
          cache-dependency-path: "*/go.sum"
      - run: go test -timeout 30m work
        env:
          ALKNET_TEST_SLOW: 1
  lint:
    runs-on: ubuntu-latest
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
      - run: '"$(.ci/tool govulncheck)" work'
  packaging:
    runs-on: ubuntu-latest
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
    runs-on: ubuntu-latest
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
      # A first push, or a forced one, comes after no commit that the clone has.
      - run: if git cat-file -e "$BASE"; then .ci/gate "$BASE"; else .ci/gate; fi
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: benchmarks-${{ github.sha }}
          path: bench/results
          retention-days: 90
