//go:build docs

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// docs/papers.md must have a row for every claim, with today's figures and verdict.
func TestDocsOfThePapersAreTrue(t *testing.T) {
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

var (
	codeBlock = regexp.MustCompile("(?ms)^```(sh|yaml)\n(.*?)^```")
	fileName  = regexp.MustCompile(`^# (\S+\.yaml)\n`)
	localLink = regexp.MustCompile(`\]\(([^):#]*)(#[^)]*)?\)`)
	// Other tests run these: they need root, Slurm, the checkout or half a minute.
	testedElsewhere = regexp.MustCompile(`(?m)^(sudo|sbatch|make|go|meshd|meshemu reproduce +#)( |$)`)
)

func manual(t *testing.T) map[string]string {
	top, _ := filepath.Glob("../../docs/*.md")
	below, _ := filepath.Glob("../../docs/*/*.md")
	pages := map[string]string{}
	for _, path := range append(append(top, below...), "../../README.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[path] = string(text)
	}
	return pages
}

// Each page's blocks run in order, in one empty folder.
func TestDocsCommandsAndScenariosWork(t *testing.T) {
	for path, text := range manual(t) {
		if name := filepath.Base(path); name == "lab.md" || name == "plugins.md" {
			continue // meshd's tests and the tutorial's run these
		}
		folder := t.TempDir()
		for _, block := range codeBlock.FindAllStringSubmatch(text, -1) {
			script := block[2]
			if block[1] == "yaml" {
				name := "block.yaml"
				if given := fileName.FindStringSubmatch(block[2]); given != nil {
					name = given[1]
				}
				script = fmt.Sprintf("cat >%s <<'END'\n%sEND\nmeshemu plan %[1]s", name, block[2])
			} else if testedElsewhere.MatchString(script) {
				continue
			}
			command := exec.Command("bash", "-e", "-c", script)
			command.Dir = folder
			if output, err := command.CombinedOutput(); err != nil {
				t.Errorf("%s:\n%s\n%v:\n%s", path, script, err, output)
			}
		}
	}
}

func TestDocsLinksLeadSomewhere(t *testing.T) {
	pages, notInAnchor := manual(t), regexp.MustCompile(`[^-\w\n# ]`)
	for path, text := range pages {
		for _, link := range localLink.FindAllStringSubmatch(text, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			anchors := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(pages[target]), ""), " ", "-")
			if _, err := os.Stat(target); err != nil || link[2] != "" && !strings.Contains(anchors, "#-"+link[2][1:]+"\n") {
				t.Errorf("%s: %s%s leads nowhere", path, link[1], link[2])
			}
		}
	}
}
