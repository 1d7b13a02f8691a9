package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshalloc/meshalloc/cmd/internal/cli"
	"github.com/meshalloc/meshalloc/cmd/internal/live"
	"github.com/meshalloc/meshalloc/emu"
	"github.com/meshalloc/meshalloc/plugins/suggest"
	"github.com/meshalloc/meshalloc/runtime"
	"github.com/meshalloc/meshalloc/scenarios"
	"github.com/meshalloc/meshalloc/scenarios/run"
)

// mostDefaultHosts is the size of network in which every node is live unasked.
const mostDefaultHosts = 64

type liveFlags struct {
	on     bool
	nodes  []string
	prefix string
}

func (f *liveFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVar(&f.on, "live", false, "keep step with the wall clock, and give nodes network namespaces for real programs")
	flags.StringArrayVar(&f.nodes, "live-node", nil, "with --live: give the node `ID` a namespace; may be repeated (default: every node)")
	flags.StringVar(&f.prefix, "live-prefix", "mesh", "with --live: namespaces are called `PREFIX`-ID")
}

func (f *liveFlags) hosts(scenario *scenarios.Scenario) ([]live.Host, error) {
	var ids []string
	var chosen []int
	for i, node := range scenario.Network.Nodes {
		if ids = append(ids, node.ID); len(f.nodes) == 0 || slices.Contains(f.nodes, node.ID) {
			chosen = append(chosen, i)
		}
	}
	for _, id := range f.nodes {
		if !slices.Contains(ids, id) {
			return nil, fmt.Errorf("--live-node: unknown node %q; %s", id, suggest.Among(id, ids))
		}
	}
	if len(f.nodes) == 0 && len(ids) > mostDefaultHosts {
		return nil, fmt.Errorf("the scenario has %d nodes: choose those that need a namespace with --live-node", len(ids))
	}
	return live.Hosts(f.prefix, chosen, func(node int) string { return ids[node] }), nil
}

// run is run.Run, live if the flags say so.
func (f *liveFlags) run(command *cobra.Command, scenario *scenarios.Scenario, options run.Options) (result *run.Result, err error) {
	if !f.on {
		if len(f.nodes) > 0 || command.Flags().Changed("live-prefix") {
			return nil, cli.BadInput(errors.New("--live-node and --live-prefix need --live"))
		}
		return run.Run(command.Context(), scenario, options)
	}
	hosts, err := f.hosts(scenario)
	if err != nil {
		return nil, cli.BadInput(err)
	}
	var session *live.Session
	defer func() {
		if session != nil {
			err = errors.Join(err, session.Close())
		}
	}()
	options.Pace = func(emulator *emu.Emulator) (_ runtime.Clock, err error) {
		session, err = live.Start(emulator, hosts, func(warning string) { command.PrintErrln("warning:", warning) })
		if errors.Is(err, live.ErrUnavailable) {
			return nil, cli.BadInput(err)
		}
		return &liveClock{Session: session, announce: func() { announce(command, scenario, hosts) }}, err
	}
	if result, err = run.Run(command.Context(), scenario, options); err == nil && session.Slipped() > 0 {
		result.Notes = append(slices.Clip(result.Notes), fmt.Sprintf("the emulator fell %v behind real time", session.Slipped().Round(time.Millisecond)))
	}
	return result, err
}

// A liveClock announces the hosts once the first plan is in force, and turns
// Ctrl-C into an early end that still has results.
type liveClock struct {
	*live.Session
	announce func()
}

func (c *liveClock) Sleep(ctx context.Context, d time.Duration) error {
	if c.announce != nil {
		c.announce()
		c.announce = nil
	}
	err := c.Session.Sleep(ctx, d)
	if errors.Is(err, context.Canceled) {
		return run.ErrStopped
	}
	return err
}

func announce(command *cobra.Command, scenario *scenarios.Scenario, hosts []live.Host) {
	t := cli.NewTable(command.ErrOrStderr())
	t.Row("NODE", "NAMESPACE", "ADDRESS")
	for _, host := range hosts {
		t.Row(scenario.Destination(host.Node, 0), host.Namespace, host.Address())
	}
	t.Row(fmt.Sprintf("Live for %v, or until Ctrl-C. Try: ip netns exec %s ping %v", scenario.Measured().To, hosts[0].Namespace, hosts[len(hosts)-1].Address()))
	_ = t.Flush() // only a courtesy on stderr
}
