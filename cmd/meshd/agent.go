package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/meshalloc/meshalloc/cmd/internal/cli"
	"github.com/meshalloc/meshalloc/cmd/meshd/internal/config"
	"github.com/meshalloc/meshalloc/hal/nl80211"
	"github.com/meshalloc/meshalloc/hal/remote"
	"github.com/meshalloc/meshalloc/hal/router"
)

func agentCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "agent",
		Short: "Offer this router's radios to a controller, and undo changes that it does not confirm",
		Args:  cobra.NoArgs,
	}
	path := configFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		file, err := config.Load(*path)
		if err != nil {
			return err
		}
		log := new(cli.PluginFlags).Log()
		file.LogNotes(log)
		return serveAgent(command.Context(), file, log)
	}
	return command
}

func serveAgent(ctx context.Context, file *config.File, log *slog.Logger) error {
	if file.Router == nil {
		return file.Errorf("router", "an agent needs the section router")
	}
	identity, err := file.RouterIdentity()
	if err != nil {
		return err
	}
	agent, err := openAgent(ctx, file, log)
	if err != nil {
		return err
	}
	if path, local := strings.CutPrefix(file.Router.Listen, remote.UnixPrefix); local {
		_ = os.MkdirAll(filepath.Dir(path), 0o700) // Listen tells what is wrong
	}
	server, err := remote.Listen(file.Router.Listen, identity)
	if err != nil {
		return errors.Join(err, agent.Close())
	}
	log.Info("listening", "router", file.Router.ID, "address", server.Address(), "tls", identity != nil)
	defer context.AfterFunc(ctx, server.Close)()
	err = errors.Join(server.Serve(agent), agent.Close())
	log.Info("stopped")
	return err
}

// lockedAgent keeps a second meshd from the same radios.
type lockedAgent struct {
	*router.Agent
	lock *os.File
}

func (a lockedAgent) Close() error { return errors.Join(a.Agent.Close(), a.lock.Close()) }

func openAgent(ctx context.Context, file *config.File, log *slog.Logger) (router.Member, error) {
	if err := nl80211.CheckPrivileges(); err != nil {
		return nil, err
	}
	if err := checkVerifiable(file); err != nil {
		return nil, err
	}
	lock, err := lockState(file.StateDir, "agent")
	if err != nil {
		return nil, err
	}
	device, err := nl80211.Open(file.Device())
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	agent, err := router.NewAgent(ctx, device, filepath.Join(file.StateDir, "agent.json"), log)
	if err != nil {
		return nil, errors.Join(err, device.Close(), lock.Close())
	}
	return lockedAgent{agent, lock}, nil
}

// checkVerifiable covers the backbone interfaces that only the kernel knows to be such.
func checkVerifiable(file *config.File) error {
	found, _ := nl80211.Discover() // Open tells what is wrong
	for _, i := range found {
		if err := file.CheckVerifiable(i.Name); err != nil && (i.Type == "mesh" || i.Type == "ibss") {
			return err
		}
	}
	return nil
}

func lockState(dir, role string) (*os.File, error) {
	_ = os.MkdirAll(dir, 0o700) // opening the lock tells what is wrong
	lock, err := os.OpenFile(filepath.Join(dir, role+".lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, fmt.Errorf("%w; set state_dir to a folder that this user can write", err)
	}
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		lock.Close()
		return nil, fmt.Errorf("another meshd is the %s of %s: %w", role, dir, err)
	}
	return lock, nil
}

func certsCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "certs FOLDER ROUTER...",
		Short: "Make the lab's certificates, or add routers to them",
		Long: `certs writes controller.pem for the controller, ID.pem for each router, and
authority.pem, which only certs needs. Each holds a secret key. It never replaces a file.`,
		Example: "  meshd certs lab-certs gw a b",
		Args:    cobra.MinimumNArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			made, err := remote.Issue(args[0], args[1:])
			for _, path := range made {
				fmt.Fprintln(command.OutOrStdout(), path)
			}
			return cli.BadInput(err)
		},
	}
	return command
}
