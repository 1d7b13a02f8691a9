package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshalloc/meshalloc/cmd/internal/cli"
	"github.com/meshalloc/meshalloc/cmd/meshd/internal/daemon"
	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/hal/nl80211"
	"github.com/meshalloc/meshalloc/runtime"
	"github.com/meshalloc/meshalloc/scenarios"
)

func paramFlag(command *cobra.Command) *[]string {
	return command.Flags().StringArray("param", nil, "set the (first) mechanism's parameter: `KEY=VALUE`; may be repeated")
}

// reporting makes a command print the status that it leaves.
func reporting(command *cobra.Command, ask func(context.Context, daemon.Client, []string) (daemon.Status, error)) *cobra.Command {
	client, asJSON := socketFlag(command), command.Flags().Bool("json", false, "print JSON")
	command.RunE = func(command *cobra.Command, args []string) error {
		status, err := ask(command.Context(), *client, args)
		if err != nil {
			return err
		}
		if *asJSON {
			return cli.PrintJSON(command.OutOrStdout(), status)
		}
		return printStatus(command.OutOrStdout(), status)
	}
	return command
}

func plainCommand(name, short string) *cobra.Command {
	return reporting(&cobra.Command{Use: name, Short: short, Args: cobra.NoArgs},
		func(ctx context.Context, client daemon.Client, _ []string) (daemon.Status, error) {
			return client.Ask(ctx, name)
		})
}

func statusCommand() *cobra.Command {
	return plainCommand("status", "Show the mechanisms, the plan in force and any problems")
}

func rollbackCommand() *cobra.Command {
	return plainCommand("rollback", "Go back to the plan before the latest change, and pause the mechanisms")
}

func resumeCommand() *cobra.Command {
	return plainCommand("resume", "Let the mechanisms decide again after a rollback")
}

func swapCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "swap NAME",
		Short:   "Replace the mechanism that decides the same things, and wait for its plan",
		Long:    "swap starts the mechanism and puts its plan on trial. If anything fails, the old mechanism and its plan stay.",
		Example: "  meshd swap cocag --param learning=anneal",
		Args:    cobra.ExactArgs(1),
	}
	assignments, digest := paramFlag(command), command.Flags().String("sha256", "", "pin the plugin's executable to this `digest`")
	return reporting(command, func(ctx context.Context, client daemon.Client, args []string) (daemon.Status, error) {
		params, err := cli.WithParams(nil, *assignments)
		if err != nil {
			return daemon.Status{}, err
		}
		return client.Swap(ctx, runtime.Mechanism{Name: args[0], Params: params, SHA256: *digest})
	})
}

// outputFlag returns a function that writes to the flag's file, or else to stdout.
func outputFlag(command *cobra.Command) func(func(io.Writer) error) error {
	path := command.Flags().StringP("out", "o", "", "write to `FILE`, not to stdout")
	return func(write func(io.Writer) error) error {
		if *path == "" || *path == "-" {
			return write(command.OutOrStdout())
		}
		return cli.WriteOutput(*path, write)
	}
}

func snapshotCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "snapshot",
		Short:   "Write the live network as a scenario for meshemu",
		Example: "  meshd snapshot -o lab.yaml && meshemu run lab.yaml",
		Args:    cobra.NoArgs,
	}
	client, output := socketFlag(command), outputFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		status, err := client.Ask(command.Context(), "status")
		if err != nil {
			return err
		}
		if status.Epoch == 0 {
			return errors.New("the first epoch is not over yet; try again in a moment")
		}
		if status.Network.Medium.Kind != hal.WiFi {
			return errors.New("only an 802.11 network can be written; this one is emulated from a scenario already")
		}
		// An emulated 802.11 medium has no rate shares.
		var choices []scenarios.Choice
		for _, m := range status.Mechanisms {
			if !slices.Contains(m.Decides, hal.Subchannels) && !slices.Contains(m.Decides, hal.Slots) {
				choices = append(choices, scenarios.Choice{Mechanism: runtime.Mechanism{Name: m.Name, Params: m.Params}})
			}
		}
		return output(func(w io.Writer) error {
			_, err := w.Write(scenarios.FromSnapshot("live", status.Network, choices))
			return err
		})
	}
	return command
}

func captureCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "capture [INTERFACE]",
		Short: "Record the frames that a radio of this host sends and hears, as pcapng",
		Long: `capture needs no running meshd. Unless INTERFACE is a monitor, it adds one for as long
as it runs. With no INTERFACE it records the network of "meshd run --emulate".`,
		Example: "  meshd capture mesh0 --duration 30s -o air.pcapng",
		Args:    cobra.MaximumNArgs(1),
	}
	client, output := socketFlag(command), outputFlag(command)
	duration := command.Flags().Duration("duration", 5*time.Second, "how long to record; 0 means until interrupted")
	command.RunE = func(command *cobra.Command, args []string) error {
		return output(func(w io.Writer) error {
			ctx, cancel := context.WithCancel(command.Context())
			defer cancel()
			if isTerminal(w) {
				return cli.BadInput(errors.New("pcapng is not for a terminal; name a file with --out, or pipe it to a reader"))
			}
			if len(args) == 0 {
				return client.Capture(ctx, *duration, w)
			}
			if *duration != 0 {
				time.AfterFunc(*duration, cancel)
			}
			frames, err := nl80211.Capture(ctx, args[0], w)
			if err == nil {
				fmt.Fprintln(command.ErrOrStderr(), frames, "frames")
			}
			return err
		})
	}
	return command
}
