# Areas with targets of their own (VM, browser, packages and so on) keep them in .make/.
# The race detector needs a C compiler; the tests themselves need only Go.
RACE := $(if $(shell command -v $$(go env CC)),-race)
BENCH ?= .
PACKAGES ?= ./...

.PHONY: build test lint bench

build:
	CGO_ENABLED=0 go build -trimpath -o bin/ ./cmd/...

# Without the setting, every plugin process would wait a second before it exits.
test:
	GORACE=atexit_sleep_ms=0 go test $(RACE) $(PACKAGES)

lint: lint-python
	golangci-lint run ./...

# With Debian's libns3-dev installed, ns-3 runs beside the emulator.
NS3 := $(if $(wildcard /usr/include/ns3/wifi-module.h),bin/ns3_wifi)
bench: $(NS3)
	NS3_WIFI=$(abspath $(NS3)) go test -p 1 -run '^$$' -bench '$(BENCH)' -timeout 60m $(PACKAGES)

bin/ns3_wifi: emu/testdata/ns3_wifi.cc
	mkdir -p bin
	$(CXX) -O2 -std=c++17 $< -o $@ $(addprefix -lns3-,wifi spectrum internet propagation mobility network core)

include $(wildcard .make/*.mk)
