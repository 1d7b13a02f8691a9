# Each area with targets of its own (VM, browser, packaging) keeps them in .make/.
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
# The race detector needs a C compiler; the tests themselves need only Go.
RACE := $(if $(shell command -v $$(go env CC)),-race)

.PHONY: build test lint bench

build:
	CGO_ENABLED=0 go build -trimpath -o bin/ ./cmd/...

test:
	go test $(RACE) ./...

lint:
	golangci-lint run ./...

bench:
	go test -p 1 -run '^$$' -bench . -timeout 30m ./...

include $(wildcard .make/*.mk)
