package daemon

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

func TestJournalKeepsTwoFilesOfWholeRecords(t *testing.T) {
	record := func(epoch int) string { return fmt.Sprintf(`{"version":1,"epoch":%d}`+"\n", epoch) }
	journal := &Journal{Path: filepath.Join(t.TempDir(), "journal"), LimitBytes: 30}
	defer journal.Close()
	for epoch := range 5 {
		if _, err := journal.Write([]byte(record(epoch + 1))); err != nil {
			t.Fatal(err)
		}
	}
	older, _ := os.ReadFile(journal.Path + ".1")
	if newer, _ := os.ReadFile(journal.Path); string(older) != record(3)+record(4) || string(newer) != record(5) {
		t.Errorf("got %q and %q", older, newer)
	}
}
