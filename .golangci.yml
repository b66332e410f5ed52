version: "2"
run:
  tests: true
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, nilerr, unconvert, usestdlibvars]
  settings:
    misspell:
      ignore-rules: [cancelled, cancelling, catalogue, decembre, thrid]
    depguard:
      rules: # one for each top folder: what it may import of this module
        pkg:
          list-mode: lax
          files: ["**/pkg/**", "!$test"]
          allow: [pdpp/pkg]
          deny:
            - pkg: pdpp/internal
            - pkg: go.etcd.io/bbolt
        base:
          list-mode: lax
          files: ["**/internal/base/**", "!$test"]
          allow: [pdpp/internal/base]
          deny:
            - pkg: pdpp/internal
            - pkg: pdpp/pkg
        domain:
          list-mode: lax
          files: ["**/internal/domain/**", "!$test"]
          allow: [pdpp/internal/base, pdpp/internal/domain]
          deny:
            - pkg: pdpp/internal
        store:
          list-mode: lax
          files: ["**/internal/store/**", "!$test"]
          allow: [pdpp/internal/base, pdpp/internal/domain, pdpp/internal/store]
          deny:
            - pkg: pdpp/internal
        core:
          list-mode: lax
          files: ["**/internal/core/**", "!$test"]
          allow: [pdpp/internal/base, pdpp/internal/domain, pdpp/internal/store, pdpp/internal/core]
          deny:
            - pkg: pdpp/internal
            - pkg: go.etcd.io/bbolt
        serve:
          list-mode: lax
          files: ["**/internal/serve/**", "!$test"]
          allow: [pdpp/internal/base, pdpp/internal/domain, pdpp/internal/store, pdpp/internal/core, pdpp/internal/serve, pdpp/internal/importer, pdpp/internal/connectors/format/exportkind]
          deny:
            - pkg: pdpp/internal
            - pkg: go.etcd.io/bbolt
        daemon:
          list-mode: lax
          files: ["**/internal/daemon/**", "!$test"]
          allow: [pdpp/internal/base, pdpp/internal/domain, pdpp/internal/store, pdpp/internal/core, pdpp/internal/serve, pdpp/internal/connectors, pdpp/internal/daemon]
          deny:
            - pkg: pdpp/internal
            - pkg: go.etcd.io/bbolt
        connectors:
          list-mode: lax
          files: ["**/internal/connectors/**", "!$test"]
          allow: [pdpp/internal/base, pdpp/internal/domain, pdpp/internal/store/home, pdpp/internal/connectors]
          deny:
            - pkg: pdpp/internal
            - pkg: go.etcd.io/bbolt
        importer:
          list-mode: lax
          files: ["**/internal/importer/**", "!$test"]
          allow: [pdpp/internal/base, pdpp/internal/domain, pdpp/internal/connectors]
          deny:
            - pkg: pdpp/internal
        cli:
          list-mode: lax
          files: ["**/internal/cli/**", "!$test"]
          allow: [pdpp/internal/base, pdpp/internal/domain, pdpp/internal/store/home, pdpp/internal/cli, pdpp/internal/importer, pdpp/internal/connectors/format/exportkind]
          deny:
            - pkg: pdpp/internal
            - pkg: go.etcd.io/bbolt
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
