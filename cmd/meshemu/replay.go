package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/meshalloc/meshalloc/cmd/internal/cli"
	"github.com/meshalloc/meshalloc/runtime"
)

// mostDifferences keeps the table readable; --json has them all.
const mostDifferences = 40

func replayCommand(flags *cli.PluginFlags) *cobra.Command {
	var name string
	var assignments []string
	var asJSON bool
	command := &cobra.Command{
		Use:   "replay JOURNAL",
		Short: "Feed a journal's requests to the same or another mechanism, and show where the answers differ",
		Long: `replay reads the journal of meshemu or of meshd. With no flags each request goes, state
and all, to the mechanism that it was for, and any difference gives exit status 1.
With --mechanism or --param the newcomer keeps its own state, and only plans are compared.`,
		Example: "  meshemu run cocag-grid --journal run.jsonl\n  meshemu replay run.jsonl -m hmcp",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			params, err := cli.WithParams(nil, assignments)
			if err != nil {
				return err
			}
			journal, err := os.Open(args[0])
			if err != nil {
				return cli.BadInput(err)
			}
			defer journal.Close()
			_, pool, err := flags.Open(command.Context())
			if err != nil {
				return err
			}
			defer pool.Close()
			replayed, err := runtime.Replay(command.Context(), journal, pool, runtime.Mechanism{Name: name, Params: params})
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			if asJSON {
				err = cli.PrintJSON(command.OutOrStdout(), replayed)
			} else {
				err = printReplay(command.OutOrStdout(), replayed)
			}
			if err == nil && replayed.Differing > 0 && name == "" && len(params) == 0 {
				err = errors.New("the mechanisms no longer decide as recorded")
			}
			return err
		},
	}
	command.Flags().StringVarP(&name, "mechanism", "m", "", "ask the mechanism `NAME` in the place of those that decide the same things")
	command.Flags().StringArrayVar(&assignments, "param", nil, "set a parameter of that mechanism, or of the journal's first: `KEY=VALUE`; may be repeated")
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}

func printReplay(w io.Writer, replayed runtime.Replayed) error {
	t := cli.NewTable(w)
	for i, d := range replayed.Differences[:min(len(replayed.Differences), mostDifferences)] {
		if i == 0 {
			t.Row("EPOCH", "TIME", "MECHANISM", "WHAT", "RECORDED", "REPLAYED")
		}
		t.Row(d.Epoch, d.Time, d.Mechanism, d.What, d.Recorded, d.Replayed)
	}
	if more := len(replayed.Differences) - mostDifferences; more > 0 {
		t.Row(fmt.Sprintf("and %d more; --json lists them all", more))
	}
	if replayed.Torn {
		t.Row("The last record is incomplete, and was left out.")
	}
	t.Row(fmt.Sprintf("%d of %d decisions differ.", replayed.Differing, replayed.Decisions))
	return t.Flush()
}
