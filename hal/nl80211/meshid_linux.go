package nl80211

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/meshalloc/meshalloc/hal/router/statefile"
)

// The kernel does not tell a mesh interface's id, and a monitor does not see the
// radio's own beacons. But only stations with the same id become its peers.

const (
	// longestListen covers two beacons at the kernel's default interval.
	longestListen = 2200 * time.Millisecond
	// linkEstablished is NL80211_PLINK_ESTAB.
	linkEstablished = 4
)

// An ear passes on the frames that an interface's radio hears, with their
// radiotap headers, until enough says so or ctx ends.
type ear interface {
	listen(ctx context.Context, beside iface, enough func(frame []byte) bool) error
	Close() error
}

// meshID is the id to join under, or "" if none is known.
func (r *radio) meshID() string { return cmp.Or(r.MeshID, string(r.membership.HeardID)) }

// doubtMeshID says why the radio might not find its mesh again after leaving it.
func (r *radio) doubtMeshID() error {
	heard := string(r.membership.HeardID)
	switch {
	case r.meshID() == "":
		return fmt.Errorf("it needs mesh_id in the configuration, to rejoin its mesh: the kernel does not tell the id, and %w", r.unheard)
	case heard == "" || heard == r.meshID():
		return nil
	case r.unheard == nil:
		return fmt.Errorf("its mesh_id is %q, but its peers are in the mesh %q; correct mesh_id or leave it out", r.MeshID, heard)
	}
	return fmt.Errorf("its mesh_id is %q, but its peers were last heard in the mesh %q; correct mesh_id or, if the mesh has a new id, remove %s", r.MeshID, heard, r.membershipPath)
}

// learnMeshID listens to the radio's peers. If it hears none, what was known stands.
func (r *radio) learnMeshID(ctx context.Context, i iface) error {
	if r.ear == nil || i.Type != wifi.InterfaceTypeMeshPoint {
		return nil
	}
	var ids []string
	switch ids, r.unheard = r.hearMeshIDs(ctx, i); {
	case r.unheard != nil:
	case slices.Contains(ids, r.meshID()):
		r.membership.HeardID = []byte(r.meshID())
	case len(ids) == 1:
		r.membership.HeardID = []byte(ids[0])
	default:
		// A peer that has changed its mesh without a word stays listed for a while.
		return fmt.Errorf("its peers are in the meshes %q; set mesh_id to its own", ids)
	}
	return r.doubtMeshID()
}

// hearMeshIDs returns the peers' ids, each once, or why it heard none.
func (r *radio) hearMeshIDs(ctx context.Context, i iface) (ids []string, err error) {
	awaited, err := r.kernel.establishedPeers(i)
	if err != nil || len(awaited) == 0 {
		return nil, cmp.Or(err, errors.New("it has no peer to hear the id from"))
	}
	ctx, cancel := context.WithTimeout(ctx, longestListen)
	defer cancel()
	err = r.ear.listen(ctx, i, func(frame []byte) bool {
		sender, id := meshBeacon(frame)
		if id == "" || !awaited[sender.String()] {
			return false
		}
		if delete(awaited, sender.String()); !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
		return id == r.meshID() || len(awaited) == 0
	})
	switch {
	case len(ids) > 0:
		return ids, nil
	case err != nil:
		return nil, fmt.Errorf("listening to its peers failed: %w", err)
	}
	return nil, errors.New("no beacon of its peers was heard")
}

// keepMeshID saves a newly heard id, for when the radio is off or alone at the next start.
func (r *radio) keepMeshID() error {
	if string(r.membership.HeardID) == r.savedID {
		return nil
	}
	if err := statefile.Save(r.membershipPath, membershipVersion, r.membership); err != nil {
		return fmt.Errorf("keeping its mesh id: %w", err)
	}
	r.savedID = string(r.membership.HeardID)
	return nil
}

func (k *kernel) establishedPeers(i iface) (map[string]bool, error) {
	stations, err := k.execute(unix.NL80211_CMD_GET_STATION, netlink.Dump, i.Index, nil)
	peers := map[string]bool{}
	for _, station := range stations {
		info := attribute(station.Data, unix.NL80211_ATTR_STA_INFO)
		silence := time.Duration(number(attribute(info, unix.NL80211_STA_INFO_INACTIVE_TIME))) * time.Millisecond
		if number(attribute(info, unix.NL80211_STA_INFO_PLINK_STATE)) == linkEstablished && silence < longestSilence {
			peers[net.HardwareAddr(attribute(station.Data, unix.NL80211_ATTR_MAC)).String()] = true
		}
	}
	return peers, err
}

// meshBeacon returns no id for any other frame. gopacket cannot decode mesh beacons.
func meshBeacon(frame []byte) (sender net.HardwareAddr, id string) {
	const (
		radiotapLengthAt = 2
		beacon           = 0x80
		senderAt         = 10
		elementsAt       = 36
		meshIDElement    = 114
	)
	if len(frame) < elementsAt {
		return nil, ""
	}
	frame = frame[min(len(frame), int(binary.LittleEndian.Uint16(frame[radiotapLengthAt:]))):]
	if len(frame) < elementsAt || frame[0] != beacon {
		return nil, ""
	}
	for rest := frame[elementsAt:]; len(rest) >= 2 && len(rest) >= 2+int(rest[1]); rest = rest[2+int(rest[1]):] {
		if rest[0] == meshIDElement {
			return frame[senderAt : senderAt+6], string(rest[2 : 2+int(rest[1])])
		}
	}
	return nil, ""
}
