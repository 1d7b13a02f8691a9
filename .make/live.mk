.PHONY: test-live

# Needs root, iproute2, ping and iperf3.
test-live:
	go test -count 1 -tags live -run Live ./cmd/meshemu
