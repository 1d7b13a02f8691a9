.PHONY: test-vm cross

# Tests meshd against a real kernel under QEMU. RUN chooses tests by name.
# The tests mostly wait for timers, so two machines share them.
test-vm: build
	CGO_ENABLED=0 go test -c -tags vm -o bin/vm/meshd.test ./cmd/meshd
	$(MAKE) -j2 --output-sync --no-print-directory $(if $(RUN),vm-chosen,vm-faults vm-others)

VM_FAULTS = TestVMNoNodeIsStranded|TestVMMeshID|TestVMBackbone|TestVMRefusals
vm-chosen: VM_TESTS = -test.run '$(RUN)'
vm-faults: VM_TESTS = -test.run '$(VM_FAULTS)'
vm-others: VM_TESTS = -test.run TestVM -test.skip '$(VM_FAULTS)'

.PHONY: vm-chosen vm-faults vm-others
vm-chosen vm-faults vm-others:
	rm -rf bin/vm/$@
	.ci/hwsim-vm -r 32 -t 900 -a bin/vm/meshd.test -a bin/meshemu -o bin/vm/$@ -- \
		env HWSIM_VM=1 meshd.test -test.v -test.timeout 14m $(VM_TESTS)
	for capture in bin/vm/$@/*.pcapng; do test -e $$capture || continue; \
		tshark -r $$capture -Y 'wlan.mesh.id == "lab"' | grep -q Beacon && \
		test -z "$$(tshark -r $$capture -Y _ws.malformed)" || exit 1; done

# Routers often have no floating-point unit, hence ARMv5 and soft floats.
cross:
	for arch in arm64 arm mips mipsle; do \
		CGO_ENABLED=0 GOOS=linux GOARCH=$$arch GOARM=5 GOMIPS=softfloat \
		go build -trimpath -ldflags='-s -w' -o bin/linux-$$arch/ ./cmd/meshd || exit 1; done
