.PHONY: dist test-packaging

# Needs GNU tar and dpkg-deb.
PLATFORMS ?= linux/amd64 linux/arm64 linux/arm linux/mips linux/mipsle darwin/amd64 darwin/arm64
dist:
	.make/dist.sh $(PLATFORMS)

# Tries what is committed, from a fresh clone.
test-packaging:
	go test -count 1 -tags packaging -run Packaging -timeout 20m ./cmd/meshemu
