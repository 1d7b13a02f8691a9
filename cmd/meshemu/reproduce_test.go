//go:build papers

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// docs/papers.md must have a row for every claim, with today's figures and verdict.
func TestPapersAreAsDocumented(t *testing.T) {
	output, err := exec.Command("meshemu", "reproduce", "--json").Output()
	var all reproduction
	if err != nil || json.Unmarshal(output, &all) != nil || len(all.Papers) != 4 {
		t.Fatalf("meshemu reproduce: %v", err)
	}
	documented, err := os.ReadFile("../../docs/papers.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, paper := range all.Papers {
		for _, c := range paper.Claims {
			row := fmt.Sprintf("| %s | %s | %s | %s | %s |", c.Where, c.Claim, c.Paper, c.Ours, c.Verdict())
			// Times are the only figures that differ from run to run.
			if !strings.Contains(string(documented), row) && !strings.HasSuffix(c.Ours, " ms") {
				t.Errorf("docs/papers.md lacks this row of %s:\n%s", paper.Name, row)
			}
		}
	}
}
