version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - errorlint
    - gocognit
    - misspell
    - nilerr
    - nolintlint
    - unconvert
    - wastedassign
  settings:
    gocognit:
      min-complexity: 40
    misspell:
      locale: UK
      mode: restricted
    staticcheck:
      # The generator reads as assembly only with avo's names in scope.
      dot-import-whitelist:
        - github.com/mmcloughlin/avo/build
        - github.com/mmcloughlin/avo/operand
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
