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
            - pkg: pdpp/internal/store/controldb
            - pkg: pdpp/internal/store/vault
        only-the-stores-use-bbolt:
          files: ["$all", "!**/internal/store/controldb/**", "!**/internal/store/vault/**", "!**/internal/store/boltfile/**", "!$test"]
          deny:
            - pkg: go.etcd.io/bbolt
        the-cli-uses-only-the-client:
          list-mode: lax
          files: ["**/internal/cli/**", "**/cmd/pdppctl/**", "!$test"]
          allow: [pdpp/internal/cli, pdpp/internal/base/durable, pdpp/internal/store/home, pdpp/internal/base/version]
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
            - "!**/internal/serve/httpapi/**"
            - "!**/internal/serve/console/**"
            - "!**/internal/serve/mcp/**"
            - "!$test"
          deny:
            - pkg: pdpp/internal/daemon
            - pkg: pdpp/internal/serve/httpapi
            - pkg: pdpp/internal/serve/console
            - pkg: pdpp/internal/serve/mcp
        stores-do-not-know-the-rules:
          list-mode: lax
          files: ["**/internal/store/controldb/**", "**/internal/store/vault/**", "!$test"]
          allow: [pdpp/internal/store/boltfile, pdpp/internal/store/caller, pdpp/internal/base/crashpoint, pdpp/internal/base/durable, pdpp/internal/base/ids]
          deny:
            - pkg: pdpp/internal
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
