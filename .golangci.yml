version: "2"
run:
  tests: true
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, nilerr, unconvert, usestdlibvars]
  settings:
    misspell:
      ignore-rules: [cancelled, cancelling, catalogue]
    depguard:
      rules:
        wire-types-import-nothing-of-ours:
          files: ["**/pkg/api/*.go", "**/pkg/connector/*.go", "!$test"]
          deny:
            - pkg: pdpp/
        public-packages-stand-alone:
          files: ["**/pkg/**", "!$test"]
          deny:
            - pkg: pdpp/internal/controldb
            - pkg: pdpp/internal/vault
        only-the-stores-use-bbolt:
          files: ["$all", "!**/internal/controldb/**", "!**/internal/vault/**", "!**/internal/boltfile/**", "!$test"]
          deny:
            - pkg: go.etcd.io/bbolt
        the-cli-uses-only-the-client:
          list-mode: lax
          files: ["**/internal/cli/**", "**/cmd/pdppctl/**", "!$test"]
          allow: [pdpp/internal/cli, pdpp/internal/durable, pdpp/internal/home, pdpp/internal/version]
          deny:
            - pkg: pdpp/internal
        connectors-use-only-the-kit:
          list-mode: lax
          files: ["**/internal/connectors/**", "!$test"]
          allow: [pdpp/internal/connectors]
          deny:
            - pkg: pdpp/internal
        rules-do-not-know-the-adapters:
          files:
            - "**/internal/**"
            - "!**/internal/daemon/**"
            - "!**/internal/httpapi/**"
            - "!**/internal/console/**"
            - "!**/internal/mcp/**"
            - "!$test"
          deny:
            - pkg: pdpp/internal/daemon
            - pkg: pdpp/internal/httpapi
            - pkg: pdpp/internal/console
            - pkg: pdpp/internal/mcp
        stores-do-not-know-the-rules:
          list-mode: lax
          files: ["**/internal/controldb/**", "**/internal/vault/**", "!$test"]
          allow: [pdpp/internal/boltfile, pdpp/internal/caller, pdpp/internal/crashpoint, pdpp/internal/durable, pdpp/internal/ids]
          deny:
            - pkg: pdpp/internal
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
