package papers

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestOutsidePacketsCrossBothMediaInBothDirections(t *testing.T) {
	for name, ends := range map[string][2]int{"ofdma-example": {2, 6}, "tdd-two-bidders": {3, 8}} {
		trial := start(t, shipped(t, name, "flows=[]", "node_defaults.demand=0"))
		arrived := map[int][]byte{}
		trial.OnArrival(func(node int, packet []byte) { arrived[node] = packet })
		there, back := bytes.Repeat([]byte{1}, 1500), bytes.Repeat([]byte{2}, 20)
		check(t, trial.Inject(ends[0], ends[1], there))
		check(t, trial.Inject(ends[1], ends[0], back))
		trial.advance(t, time.Second)
		if !bytes.Equal(arrived[ends[1]], there) || !bytes.Equal(arrived[ends[0]], back) {
			t.Errorf("%s: %d of 2 packets arrived whole; drops %v", name, len(arrived), trial.Counters().Drops)
		}
	}
}

func TestOFDMARoutersWithNoDemandClaimSubchannelsForOutsidePackets(t *testing.T) {
	trial := start(t, written(t, "{medium: {kind: ofdma}, nodes: [{id: a}, {id: b}, {id: c}], links: [{a: a, b: b}, {a: b, b: c}], mechanisms: [nucleolus]}"))
	check(t, trial.Inject(0, 2, make([]byte, 84)))
	check(t, trial.Inject(2, 0, make([]byte, 84)))
	within(t, "packets that arrived in the first epoch", total(trial.advance(t, time.Second).packets), 2, 0)
	expectCounts(t, trial, 1, 1, 1)
}

func tshark(t *testing.T, file string, arguments ...string) string {
	t.Helper()
	if _, err := exec.LookPath("tshark"); err != nil && os.Getenv("CI") == "" {
		t.Skip("tshark is not installed")
	}
	output, err := exec.Command("tshark", append([]string{"-n", "-r", file}, arguments...)...).Output()
	check(t, err)
	return string(output)
}

func TestWiresharkDissectsCaptures(t *testing.T) {
	for name, span := range map[string]time.Duration{"ofdma-example": 300 * time.Millisecond, "tdd-two-bidders": 15 * time.Millisecond} {
		t.Run(name, func(t *testing.T) {
			var captures [2]bytes.Buffer
			var run *trial
			for i := range captures {
				run = start(t, shipped(t, name))
				check(t, run.Capture(&captures[i]))
				run.advance(t, span)
				check(t, run.Close())
			}
			if !bytes.Equal(captures[0].Bytes(), captures[1].Bytes()) {
				t.Error("the same seed gave two different captures")
			}
			file := filepath.Join(t.TempDir(), "air.pcapng")
			check(t, os.WriteFile(file, captures[0].Bytes(), 0o600))

			counters := run.Counters()
			var frames, maps, datagrams, delivered float64
			for line := range strings.Lines(tshark(t, file, "-T", "fields", "-e", "wmx.genericCrc.status", "-e", "_ws.expert", "-e", "frame.protocols")) {
				if frames++; !strings.HasPrefix(line, "1\t\t") {
					t.Fatalf("frame %v has a bad CRC or an expert message: %s", frames, line)
				}
				maps += float64(strings.Count(line, "wmx.dlmap"))
				datagrams += float64(strings.Count(line, ":udp"))
			}
			for _, flow := range counters.Flows {
				delivered += float64(flow.Delivered)
			}
			within(t, "frames", frames, float64(counters.Frames), 0)
			within(t, "DL-MAPs", maps, float64(counters.Frames-counters.DataFrames), 0)
			// A TDD packet is never cut, but is seen at every hop.
			if strings.HasPrefix(name, "tdd") {
				delivered = frames
			}
			within(t, "UDP packets", datagrams, delivered, 0)
		})
	}
}
