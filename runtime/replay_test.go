package runtime_test

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	"github.com/meshalloc/meshalloc/runtime"
)

func TestReplay(t *testing.T) {
	var recorded bytes.Buffer
	r := newRig(t, runtime.Config{Journal: &recorded, KeepGoing: true}, use("follow", "fault", "nan"), use("cells"))
	r.step(runtime.Applied, 2, 6)
	r.step(runtime.Unchanged, 1, 6)
	journal := bytes.Clone(recorded.Bytes())
	r.Nodes[0].Clients = faultyClients
	r.step(runtime.Unchanged, 2, 6)

	for _, test := range []struct {
		journal    []byte
		substitute runtime.Mechanism
		want       string
	}{
		{recorded.Bytes(), runtime.Mechanism{}, "0 of 5, torn false, []"}, // failures repeat too
		{append(bytes.Clone(journal), `{"vers`...), runtime.Mechanism{}, "0 of 3, torn true, []"},
		{journal, use("tune"), "0 of 2, torn false, []"},
		{journal, use("", "channel", "11"), "2 of 2, torn false, [{1 0s follow radios of gw 6@16dBm 1@16dBm 11@16dBm 1@16dBm}]"},
		{bytes.Replace(journal, []byte(`"calls":2`), []byte(`"calls":9`), 1), runtime.Mechanism{}, "1 of 3, torn false, [{2 1ms follow metric calls 9 2}]"},
	} {
		got, err := runtime.Replay(t.Context(), bytes.NewReader(test.journal), newPool(t), test.substitute)
		text := fmt.Sprintf("%d of %d, torn %v, %v", got.Differing, got.Decisions, got.Torn, got.Differences[:min(1, len(got.Differences))])
		if err != nil || text != test.want {
			t.Errorf("got %s and %v, want %s", text, err, test.want)
		}
	}
	for _, substitute := range []runtime.Mechanism{use("share"), use("nothing"), use("tune", "x", "1")} {
		if _, err := runtime.Replay(t.Context(), bytes.NewReader(journal), newPool(t), substitute); !errors.Is(err, runtime.ErrBadInput) {
			t.Errorf("%v: got %v, want bad input", substitute, err)
		}
	}
}
