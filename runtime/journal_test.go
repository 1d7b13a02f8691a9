package runtime_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshalloc/meshalloc/runtime"
)

// journalOfAnEpoch has an exchange and a result.
func journalOfAnEpoch(t *testing.T) []byte {
	var journal bytes.Buffer
	r := newRig(t, runtime.Config{Journal: &journal}, use("tune"))
	r.step(runtime.Applied, 1, 6)
	r.step(runtime.Unchanged, 0, 6)
	return journal.Bytes()
}

func readAll(journal []byte) (records []runtime.Record, err error) {
	for record, err := range runtime.ReadJournal(bytes.NewReader(journal)) {
		if err != nil {
			return records, err
		}
		records = append(records, record)
	}
	return records, nil
}

func TestJournalRecordsTheEpochAndNoWallClock(t *testing.T) {
	journal := journalOfAnEpoch(t)
	records, err := readAll(journal)
	if err != nil || len(records) != 2 || records[0].Exchange.Request.Params["channel"] != "6" ||
		records[0].Exchange.Decision.Plan.Nodes[0].Radios[0].Channel != 6 || records[1].Result.Outcome != runtime.Applied {
		t.Errorf("%v in:\n%s", err, journal)
	}
	if !bytes.Equal(journal, journalOfAnEpoch(t)) {
		t.Error("the same run wrote other bytes")
	}
}

func TestJournalSurvivesATearAnywhere(t *testing.T) {
	journal, path := journalOfAnEpoch(t), filepath.Join(t.TempDir(), "journal")
	for length := 1; length < len(journal); length += 13 {
		torn := journal[:length]
		if bytes.HasPrefix(journal[length-1:], []byte("\n")) || journal[length] == '\n' {
			continue
		}
		whole := bytes.Count(torn, []byte("\n"))
		if records, err := readAll(torn); len(records) != whole || !errors.Is(err, runtime.ErrTornRecord) {
			t.Fatalf("torn at %d: %d records, %v", length, len(records), err)
		}
		if err := os.WriteFile(path, torn, 0o600); err != nil {
			t.Fatal(err)
		}
		file, err := runtime.OpenJournal(path)
		if err != nil {
			t.Fatal(err)
		}
		_, _ = file.Write(journal)
		file.Close()
		mended, _ := os.ReadFile(path)
		if records, err := readAll(mended); len(records) != whole+2 || err != nil {
			t.Fatalf("torn at %d and added to: %d records, %v", length, len(records), err)
		}
	}
}

func TestWhatIsNoJournalIsRefusedAndKept(t *testing.T) {
	for text, want := range map[string]string{
		"version: 1\n": "line 1: not a journal", "notes": "line 1: not a journal", `{"version":1}`: "no epoch", `{"version":2,"epoch":"x"}` + "\n": "has version 2",
	} {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := runtime.OpenJournal(path)
		if kept, _ := os.ReadFile(path); !errors.Is(err, runtime.ErrBadInput) || !strings.Contains(err.Error(), want) || string(kept) != text {
			t.Errorf("%q: got %v and left %q; want %q", text, err, kept, want)
		}
	}
}
