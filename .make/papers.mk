.PHONY: test-papers

# Too slow under the race detector.
test-papers:
	go test -count 1 -tags papers -run Papers ./cmd/meshemu
