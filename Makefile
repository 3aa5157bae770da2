PREFIX ?= /usr/local
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
EXAMPLE ?= lattice

LINTER_VERSION = v2.15.0
LINTER = bin/golangci-lint-$(LINTER_VERSION)
ARCHIVE = rtempi-$(or $(VERSION),dev)-$(shell go env GOOS)-$(shell go env GOARCH)

.PHONY: build run test lint portable verify paper bench fuzz generate install dist clean

build:
	@scripts/require build
	go build -trimpath -ldflags '-X github.com/rtempi/rtempi/internal/run.version=$(VERSION)' -o bin/rtempi ./cmd/rtempi

run: build
	bin/rtempi run examples/$(EXAMPLE).toml -o results/$(EXAMPLE) --force
	bin/rtempi plot results/$(EXAMPLE) --log

test:
	@scripts/require build test
	RTEMPI_TEST_TOOLS=required go test -timeout 30m ./...

lint: $(LINTER)
	@scripts/require build
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "Run gofmt on: $$unformatted"; exit 1; }
	go vet ./...
	$(LINTER) run

$(LINTER):
	GOBIN='$(CURDIR)/bin' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINTER_VERSION)
	mv bin/golangci-lint $@

# The libraries need no C compiler, and all code has a form without assembly.
portable:
	CGO_ENABLED=0 GOARCH=arm64 go build ./...

# The long forms of the tests: all benchmark values, 5000 steps, and 100 killed jobs.
verify:
	@scripts/require build test
	RTEMPI_TEST_TOOLS=required RTEMPI_TEST_LONG=1 go test -timeout 2h -v ./internal/run ./cmd/rtempi

paper:
	@scripts/require build
	go run ./internal/paper -o results/paper

bench: build
	@scripts/require mpi
	bin/rtempi bench kernel
	bin/rtempi bench strong examples/lattice.toml --set mesh.cells=56 --set time.end=1 --threads 1,2

fuzz:
	for package in io/gmsh internal/deck internal/formula; do go test -run '^$$' -fuzz FuzzParse -fuzztime 2m ./$$package || exit 1; done

generate:
	go generate ./...

install: build
	install -d '$(DESTDIR)$(PREFIX)/bin' '$(DESTDIR)$(PREFIX)/share/doc/rtempi'
	install bin/rtempi '$(DESTDIR)$(PREFIX)/bin'
	cp -R README.md docs '$(DESTDIR)$(PREFIX)/share/doc/rtempi'

dist: build
	rm -rf dist/$(ARCHIVE)
	mkdir -p dist/$(ARCHIVE)/bin dist/$(ARCHIVE)/examples
	cp bin/rtempi dist/$(ARCHIVE)/bin
	cp -R README.md docs dist/$(ARCHIVE)
	cp examples/*.toml examples/*.geo examples/*.msh dist/$(ARCHIVE)/examples
	tar -C dist -czf dist/$(ARCHIVE).tar.gz $(ARCHIVE)
	rm -r dist/$(ARCHIVE)
	@echo "The archive is dist/$(ARCHIVE).tar.gz"

clean:
	rm -rf bin dist
