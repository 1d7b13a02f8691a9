# The generated code is committed. Regenerating it needs protoc, protoc-gen-go and protoc-gen-go-grpc.
.PHONY: proto

proto:
	cd plugins/proto && protoc --go_out=paths=source_relative:. --go-grpc_out=paths=source_relative:. allocator.proto
