package main

import (
	"github.com/spf13/cobra"

	"github.com/meshalloc/meshalloc/cmd/internal/cli"
	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/page"
	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/report"
	"github.com/meshalloc/meshalloc/runtime"
	"github.com/meshalloc/meshalloc/scenarios"
	"github.com/meshalloc/meshalloc/scenarios/run"
)

// decisionFlags are what run and plan share.
type decisionFlags struct {
	scenarioFlags
	plugins    *cli.PluginFlags
	journal    string
	trace, all bool
}

func (f *decisionFlags) register(command *cobra.Command) {
	f.scenarioFlags.register(command)
	command.Flags().StringVar(&f.journal, "journal", "", "add every request and decision to `FILE`")
	command.Flags().BoolVar(&f.trace, "trace", false, "show how each mechanism reached its decision")
	command.Flags().BoolVar(&f.all, "all", false, "list every node and flow, however many")
}

// with loads the scenario and starts what a run needs, for the length of do.
func (f *decisionFlags) with(command *cobra.Command, source string, do func(*scenarios.Scenario, run.Options) error) error {
	scenario, err := scenarios.Load(source, f.given(command))
	if err != nil {
		return err
	}
	_, pool, err := f.plugins.Open(command.Context())
	if err != nil {
		return err
	}
	defer pool.Close()
	options := run.Options{Pool: pool}
	if f.plugins.Verbose {
		options.Log = f.plugins.Log()
	}
	if f.journal != "" {
		journal, err := runtime.OpenJournal(f.journal)
		if err != nil {
			return cli.BadInput(err)
		}
		defer journal.Close()
		options.Journal = journal
	}
	return do(scenario, options)
}

// trim drops the traces, unless they were asked for.
func (f *decisionFlags) trim(planning *run.Planning) {
	for i := range planning.Mechanisms {
		if !f.trace {
			planning.Mechanisms[i].Trace = nil
		}
	}
}

func planCommand(plugins *cli.PluginFlags) *cobra.Command {
	flags := decisionFlags{plugins: plugins}
	command := &cobra.Command{
		Use:     "plan SCENARIO",
		Short:   "Take one decision from each mechanism, with no traffic",
		Example: "  meshemu plan cocag-grid --param learning=anneal",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return flags.with(command, args[0], func(scenario *scenarios.Scenario, options run.Options) error {
				planning, err := run.Plan(command.Context(), scenario, options)
				if err != nil {
					return err
				}
				if flags.trim(planning); flags.json {
					return cli.PrintJSON(command.OutOrStdout(), planning)
				}
				return printPlanning(command.OutOrStdout(), planning, flags.all)
			})
		},
	}
	flags.register(command)
	return command
}

type runFlags struct {
	decisionFlags
	pcap   string
	live   liveFlags
	report reportFlags
}

func runCommand(plugins *cli.PluginFlags) *cobra.Command {
	flags := runFlags{decisionFlags: decisionFlags{plugins: plugins}}
	command := &cobra.Command{
		Use:     "run SCENARIO",
		Short:   "Emulate a scenario and show what its packets achieved",
		Example: "  meshemu run cocag-grid\n  meshemu run cocag-grid -m hmcp --set medium.rts=true --pcap air.pcapng",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return flags.with(command, args[0], func(scenario *scenarios.Scenario, options run.Options) error {
				return flags.emulate(command, scenario, options)
			})
		},
	}
	flags.register(command)
	flags.live.register(command)
	flags.report.register(command)
	command.Flags().StringVar(&flags.pcap, "pcap", "", "write the frames of the measured time to `FILE`, as pcapng")
	return command
}

func (f *runFlags) emulate(command *cobra.Command, scenario *scenarios.Scenario, options run.Options) error {
	if err := f.report.check(); err != nil {
		return err
	}
	var capture *cli.Output
	if f.pcap != "" {
		var err error
		if capture, err = cli.CreateOutput(f.pcap); err != nil {
			return err
		}
		defer capture.Discard()
		options.Capture = capture
	}
	result, err := f.live.run(command, scenario, options)
	if err != nil {
		return err
	}
	if capture != nil {
		if err := capture.Commit(); err != nil {
			return err
		}
	}
	if err := f.report.write(func() page.Page { return report.Run(scenario, result, allocation) }); err != nil {
		return err
	}
	if f.trim(&result.Planning); f.json {
		return cli.PrintJSON(command.OutOrStdout(), result)
	}
	return printResult(command.OutOrStdout(), scenario, result, f.all)
}
