package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/meshalloc/meshalloc/cmd/internal/cli"
	"github.com/meshalloc/meshalloc/plugins/suggest"
	"github.com/meshalloc/meshalloc/scenarios"
)

func showCommand(flags *cli.PluginFlags) *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:     "show NAME",
		Short:   "Print a scenario to start from, or explain a mechanism",
		Example: "  meshemu show cocag-grid > mine.yaml\n  meshemu show cocag",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			text, err := scenarioText(args[0])
			if err != nil {
				return err
			}
			if text == nil {
				return showMechanism(command, flags, args[0], asJSON)
			}
			if asJSON {
				if text, err = scenarios.ToJSON(args[0], text); err != nil {
					return err
				}
			}
			_, err = command.OutOrStdout().Write(text)
			return err
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}

// scenarioText returns a shipped scenario or a file that loads, and else nil.
func scenarioText(name string) ([]byte, error) {
	if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() {
		if _, err := scenarios.Load(name, scenarios.Overrides{}); err != nil {
			return nil, err
		}
		return os.ReadFile(name)
	}
	text, _ := scenarios.ShippedText(name)
	return text, nil
}

func showMechanism(command *cobra.Command, flags *cli.PluginFlags, name string, asJSON bool) error {
	catalogue, pool, err := flags.Open(command.Context())
	if err != nil {
		return err
	}
	defer pool.Close()
	names := scenarios.Shipped()
	for _, entry := range catalogue.List() {
		if names = append(names, entry.Name); entry.Name != name {
			continue
		}
		info, err := pool.Describe(command.Context(), name)
		if err != nil {
			return err
		}
		m := listedMechanism{Info: info, Origin: entry.Origin}
		if asJSON {
			return cli.PrintJSON(command.OutOrStdout(), m)
		}
		return m.print(command.OutOrStdout())
	}
	return cli.BadInput(fmt.Errorf("%q is neither a scenario nor a mechanism; %s", name, suggest.Among(name, names)))
}

func schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "schema",
		Short:   "Print the JSON Schema of scenarios, for editors",
		Example: "  meshemu schema > scenario.schema.json",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			schema, err := scenarios.Schema()
			if err == nil {
				_, err = command.OutOrStdout().Write(schema)
			}
			return err
		},
	}
}
