version: "2"
run:
  tests: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - intrange
    - lll
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    lll:
      line-length: 120
      tab-width: 4
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      # The layers, from the bottom up, and then the walls. TestTheImportRulesCoverEveryPackage keeps the paths true.
      rules:
        # Helpers that know nothing of markets.
        layer-base:
          files:
            - ${base-path}/internal/base/**
            - ${base-path}/migrations/**
            - "!$test"
          list-mode: lax
          deny: &rest-of-module
            - pkg: github.com/gridledger/gridledger/
              desc: imports point only to the layers beneath
          allow:
            - github.com/gridledger/gridledger/internal/base/
        # The vocabulary, and its tables.
        layer-market:
          files:
            - ${base-path}/clearing/market/**
            - "!$test"
          list-mode: lax
          deny: *rest-of-module
          allow:
            - github.com/gridledger/gridledger/internal/base/
            - github.com/gridledger/gridledger/clearing/market/internal/
        # What needs only the vocabulary. Money never depends on a solver.
        layer-settlement:
          files:
            - ${base-path}/settlement/**
            - ${base-path}/internal/pricelookup/**
            - ${base-path}/internal/importer/**
            - "!$test"
          list-mode: lax
          deny: *rest-of-module
          allow:
            - github.com/gridledger/gridledger/internal/base/
            - github.com/gridledger/gridledger/clearing/market$
        # The books. They too never import package clearing.
        layer-ledger:
          files:
            - ${base-path}/ledger/**
            - "!$test"
          list-mode: lax
          deny: *rest-of-module
          allow:
            - github.com/gridledger/gridledger/internal/base/
            - github.com/gridledger/gridledger/clearing/market$
            - github.com/gridledger/gridledger/migrations
            - github.com/gridledger/gridledger/settlement
        # The solvers know nothing of electricity.
        layer-solver:
          files:
            - ${base-path}/clearing/internal/solver/**
            - "!$test"
          list-mode: lax
          deny: *rest-of-module
          allow:
            - github.com/gridledger/gridledger/clearing/internal/solver/
        # The power flows know nothing of markets.
        layer-powerflow:
          files:
            - ${base-path}/clearing/internal/powerflow/**
            - "!$test"
          list-mode: lax
          deny: *rest-of-module
          allow:
            - github.com/gridledger/gridledger/clearing/internal/solver/
        # The certificate shares no code with what it checks.
        layer-certificate:
          files:
            - ${base-path}/clearing/internal/certificate/**
            - ${base-path}/clearing/internal/number/**
            - "!$test"
          list-mode: lax
          deny: *rest-of-module
          allow:
            - github.com/gridledger/gridledger/clearing/internal/number
            - github.com/gridledger/gridledger/clearing/market$
        # The market designs.
        layer-designs:
          files:
            - ${base-path}/clearing/internal/{model,nonlinear,auction,contingency,sft}/**
            - "!$test"
          list-mode: lax
          deny: *rest-of-module
          allow:
            - github.com/gridledger/gridledger/clearing/internal/
            - github.com/gridledger/gridledger/clearing/market$
        # Clearing's API.
        layer-clearing:
          files:
            - ${base-path}/clearing/*.go
            - "!$test"
          list-mode: lax
          deny: *rest-of-module
          allow:
            - github.com/gridledger/gridledger/internal/base/
            - github.com/gridledger/gridledger/clearing/
            - github.com/gridledger/gridledger/internal/pricelookup
        # What reads the books.
        layer-analysis:
          files:
            - ${base-path}/internal/analysis/**
            - ${base-path}/reports/*.go
            - "!$test"
          list-mode: lax
          deny: *rest-of-module
          allow:
            - github.com/gridledger/gridledger/internal/base/
            - github.com/gridledger/gridledger/clearing$
            - github.com/gridledger/gridledger/clearing/market$
            - github.com/gridledger/gridledger/internal/pricelookup
            - github.com/gridledger/gridledger/internal/analysis/
            - github.com/gridledger/gridledger/ledger
            - github.com/gridledger/gridledger/settlement
        # The steps that span packages, and the console.
        layer-app:
          files:
            - ${base-path}/internal/app/**
            - ${base-path}/reports/web/**
            - "!$test"
          list-mode: lax
          deny: *rest-of-module
          allow:
            - github.com/gridledger/gridledger/internal/base/
            - github.com/gridledger/gridledger/clearing$
            - github.com/gridledger/gridledger/clearing/market$
            - github.com/gridledger/gridledger/internal/pricelookup
            - github.com/gridledger/gridledger/internal/analysis/
            - github.com/gridledger/gridledger/ledger
            - github.com/gridledger/gridledger/settlement
            - github.com/gridledger/gridledger/internal/app/
            - github.com/gridledger/gridledger/reports$
        # The program may import any layer. Only tests import the test helpers.
        layer-program:
          files:
            - ${base-path}/cmd/**
            - "!$test"
          deny:
            - pkg: github.com/gridledger/gridledger/internal/testing/
              desc: it is for tests
        wall-settlement-is-pure:
          files:
            - ${base-path}/settlement/**
            - "!$test"
          deny:
            - {pkg: os, desc: replay allows no I/O}
            - {pkg: io, desc: replay allows no I/O}
            - {pkg: net, desc: replay allows no I/O}
            - {pkg: math/rand, desc: replay allows no I/O}
            - {pkg: github.com/gridledger/gridledger/internal/base/table, desc: replay allows no I/O}
        wall-sql:
          files:
            - $all
            - "!${base-path}/{ledger,internal/app/queue,internal/base/postgres,internal/testing}/**"
            - "!$test"
          deny:
            - {pkg: database/sql, desc: the ledger and the queue have all the SQL}
            - {pkg: github.com/jackc/pgx, desc: the ledger and the queue have all the SQL}
            - {pkg: modernc.org/sqlite, desc: the ledger and the queue have all the SQL}
  exclusions:
    rules:
      # Closing what was only read has nothing to report.
      - linters: [errcheck]
        source: '^\s*defer .*\.Close\(\)'
formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/gridledger/gridledger
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
