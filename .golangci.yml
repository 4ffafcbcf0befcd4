version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - errorlint
    - gocritic
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    govet:
      settings:
        unusedresult:
          # In the command's tests, must(f()) checks nothing until it is given the test.
          funcs: [github.com/alknet/vault/alknetcli/cmd/alknet.must]
    nolintlint:
      require-explanation: true
      require-specific: true
formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/alknet/vault
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
