package host

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/meshalloc/meshalloc/plugins/proto"
)

// command checks a program and prepares to run it within the limits.
func command(program Program, limits Limits, handshakeEnv []string, socketDir string) (*exec.Cmd, error) {
	path, err := executable(program, limits)
	if err != nil {
		return nil, err
	}
	if err := checkDigest(path, program.SHA256); err != nil {
		return nil, err
	}
	cmd := &exec.Cmd{Path: path, Args: []string{path}, SysProcAttr: processAttributes()}
	// A Go plugin's heap is small, so by default it would collect garbage every
	// few calls. It may do so less often, but must before it reaches the limit.
	cmd.Env = []string{"GOGC=400", "GOMEMLIMIT=" + strconv.FormatInt(limits.MemoryBytes/4*3, 10)}
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if name != proto.BuiltinKey && (!limits.Strict || slices.Contains([]string{"PATH", "LANG", "TZ", "PYTHONPATH"}, name)) {
			cmd.Env = append(cmd.Env, variable)
		}
	}
	cmd.Env = append(cmd.Env, handshakeEnv...)
	if program.Path == "" {
		cmd.Args = []string{"meshalloc-" + program.Name}
		cmd.Env = append(cmd.Env, proto.BuiltinKey+"="+program.Name)
	}
	if limits.User == "" || os.Geteuid() != 0 {
		return cmd, nil
	}
	who, err := credential(limits.User)
	if err != nil {
		return nil, err
	}
	cmd.SysProcAttr.Credential, cmd.Dir = who, "/"
	return cmd, os.Chown(socketDir, int(who.Uid), int(who.Gid))
}

func executable(program Program, limits Limits) (string, error) {
	if program.Path == "" {
		if os.Getenv(proto.BuiltinKey) != "" {
			// Going on would start copies of this program without end.
			return "", errors.New("this program must call plugins.ServeBuiltin first in main or TestMain")
		}
		return ownExecutable()
	}
	path, err := filepath.Abs(program.Path)
	if err != nil || !limits.Strict {
		return path, err
	}
	// What runs is the file that was checked, wherever a link points later.
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return "", err
	}
	return path, checkOwnership(path)
}

// checkOwnership refuses a file that anyone but root and this user can write,
// or can replace by way of a folder above it.
func checkOwnership(path string) error {
	for ; ; path = filepath.Dir(path) {
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		if sticky := info.IsDir() && info.Mode()&fs.ModeSticky != 0; info.Mode()&0o022 != 0 && !sticky {
			return fmt.Errorf("others can write %s; run: chmod go-w %[1]s", path)
		}
		if owner := int(info.Sys().(*syscall.Stat_t).Uid); owner != 0 && owner != os.Geteuid() {
			return fmt.Errorf("user %d owns %s and so can write it; run: chown root %[2]s", owner, path)
		}
		if path == filepath.Dir(path) {
			return nil
		}
	}
}

func checkDigest(path, pinned string) error {
	if pinned == "" {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return err
	}
	if digest := hex.EncodeToString(hash.Sum(nil)); !strings.EqualFold(digest, pinned) {
		return fmt.Errorf("the SHA-256 of %s is %s, not the pinned %s", path, digest, pinned)
	}
	return nil
}

func credential(name string) (*syscall.Credential, error) {
	if id, err := strconv.ParseUint(name, 10, 32); err == nil {
		return &syscall.Credential{Uid: uint32(id), Gid: uint32(id)}, nil
	}
	account, err := user.Lookup(name)
	if err != nil {
		return nil, fmt.Errorf("cannot run it as %q: %w", name, err)
	}
	uid, uidErr := strconv.ParseUint(account.Uid, 10, 32)
	gid, gidErr := strconv.ParseUint(account.Gid, 10, 32)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, errors.Join(uidErr, gidErr)
}
