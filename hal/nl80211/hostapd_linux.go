package nl80211

import (
	"crypto/rand"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"
)

const hostapdPatience = 3 * time.Second

func askHostapd(socket, command string) (string, error) {
	// The answer comes to an abstract address, which leaves no file behind.
	conn, err := net.DialUnix("unixgram", &net.UnixAddr{Name: "@meshd-" + rand.Text()}, &net.UnixAddr{Name: socket})
	if err != nil {
		return "", fmt.Errorf("hostapd is not at %s; start it with ctrl_interface set, or name its socket under hostapd: (%w)", socket, err)
	}
	defer conn.Close()
	answer := make([]byte, 8192)
	length := 0
	if err = conn.SetDeadline(time.Now().Add(hostapdPatience)); err == nil {
		_, err = conn.Write([]byte(command))
	}
	if err == nil {
		length, err = conn.Read(answer)
	}
	if err != nil {
		return "", fmt.Errorf("hostapd does not answer at %s: %w", socket, err)
	}
	return strings.TrimSpace(string(answer[:length])), nil
}

// switchHostapd moves an access point with its stations, and returns how long that takes.
func switchHostapd(socket string, channel int, ht bool) (time.Duration, error) {
	text, err := askHostapd(socket, "STATUS")
	if err != nil {
		return 0, err
	}
	status := map[string]string{}
	for line := range strings.Lines(text) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		status[key] = value
	}
	command := fmt.Sprintf("CHAN_SWITCH %d %d", fewestBeacons, frequencyMHz(channel))
	// hostapd drops each mode that the command does not name.
	if ht {
		command += " ht"
	}
	if status["ieee80211ac"] == "1" {
		command += " vht"
	}
	if status["ieee80211ax"] == "1" {
		command += " he"
	}
	answer, err := askHostapd(socket, command)
	if err == nil && answer != "OK" {
		err = fmt.Errorf("hostapd answers %q to %s", answer, command)
	}
	beaconTU, _ := strconv.Atoi(status["beacon_int"])
	return time.Duration(fewestBeacons*beaconTU) * timeUnit, err
}
