.PHONY: test-docs

# Runs the manual's commands, the four papers among them: too slow under the race detector.
test-docs:
	go test -count 1 -tags docs -run Docs ./cmd/meshemu
