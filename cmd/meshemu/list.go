package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshalloc/meshalloc/cmd/internal/cli"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/runtime"
	"github.com/meshalloc/meshalloc/scenarios"
)

type listing struct {
	Version    int               `json:"version"`
	Scenarios  []listedScenario  `json:"scenarios"`
	Mechanisms []listedMechanism `json:"mechanisms"`
}

type listedScenario struct {
	Name        string `json:"name"`
	Description string `json:"description"`
}

type listedMechanism struct {
	plugins.Info
	Origin string `json:"origin"`
	// Problem says why the mechanism cannot be used.
	Problem string `json:"problem,omitempty"`
}

func listCommand(flags *cli.PluginFlags) *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "list",
		Short: "List the shipped scenarios and the mechanisms",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			catalogue, pool, err := flags.Open(command.Context())
			if err != nil {
				return err
			}
			defer pool.Close()
			all := listing{Version: 1}
			for _, name := range scenarios.Shipped() {
				scenario, err := scenarios.LoadShipped(name)
				if err != nil {
					return err
				}
				all.Scenarios = append(all.Scenarios, listedScenario{name, scenario.Description})
			}
			for _, entry := range catalogue.List() {
				all.Mechanisms = append(all.Mechanisms, describe(command.Context(), pool, entry))
			}
			if asJSON {
				return cli.PrintJSON(command.OutOrStdout(), all)
			}
			return all.print(command.OutOrStdout())
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}

func describe(ctx context.Context, pool *runtime.Pool, entry runtime.Entry) listedMechanism {
	m := listedMechanism{Info: plugins.Info{Name: entry.Name}, Origin: entry.Origin}
	if entry.Shadowed {
		m.Problem = "an earlier mechanism has the same name"
	} else if info, err := pool.Describe(ctx, entry.Name); err != nil {
		m.Problem = err.Error()
	} else {
		m.Info = info
	}
	return m
}

func (l listing) print(w io.Writer) error {
	t := cli.NewTable(w)
	t.Row("SCENARIO", "DESCRIPTION")
	for _, s := range l.Scenarios {
		t.Row(s.Name, s.Description)
	}
	t.Row()
	t.Row("MECHANISM", "VERSION", "ORIGIN", "DESCRIPTION AND PARAMETERS")
	for _, m := range l.Mechanisms {
		if m.Problem != "" {
			t.Row(m.Name, "-", m.Origin, "unusable: "+m.Problem)
			continue
		}
		t.Row(m.Name, m.Version, m.Origin, m.Summary)
		const width = 80
		line := ""
		for i, param := range m.Params {
			line += fmt.Sprintf("  %s=%s", param.Name, param.Default)
			if i+1 == len(m.Params) || len(line)+len(m.Params[i+1].Name) > width {
				t.Row("", "", "", line)
				line = ""
			}
		}
	}
	t.Row()
	t.Row("meshemu show NAME prints a scenario, or explains a mechanism's parameters.")
	return t.Flush()
}

func (m listedMechanism) print(w io.Writer) error {
	t := cli.NewTable(w)
	t.Row(fmt.Sprintf("%s %s (%s)", m.Name, m.Version, m.Origin))
	t.Row(m.Summary)
	t.Row("decides: " + strings.Trim(fmt.Sprint(m.Decides), "[]"))
	if len(m.Params) > 0 {
		t.Row()
		t.Row("PARAMETER", "DEFAULT", "VALUES", "MEANING")
	}
	for _, param := range m.Params {
		values := string(param.Type)
		if len(param.Choices) > 0 {
			values = strings.Join(param.Choices, "|")
		} else if param.Min != nil && param.Max != nil {
			values = fmt.Sprintf("%s, %v to %v", param.Type, *param.Min, *param.Max)
		}
		t.Row(param.Name, param.Default, values, param.Doc)
	}
	return t.Flush()
}
