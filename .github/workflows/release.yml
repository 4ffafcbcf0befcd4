name: release
on:
  push:
    tags: ["alknetcli/v*"]
permissions:
  contents: write
jobs:
  archives:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true
          cache: false
      - run: .ci/test-portable
      - run: .ci/draft-release "$GITHUB_REF_NAME"
        env:
          GH_TOKEN: ${{ github.token }}
