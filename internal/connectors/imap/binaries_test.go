package imap

import (
	"fmt"
	"strings"
	"testing"

	"pdpp/internal/testenv"
)

// add connects the provider to a real daemon, and returns all that pdppctl printed.
func (p *provider) add(t *testing.T, d *testenv.Daemon) (output string, exit int) {
	given := p.start(t).settings
	args := []string{"connections", "add", "imap", "--secret", "password=env:IMAP_PASSWORD"}
	for _, name := range []string{"host", "port", "ca_file", "username"} {
		args = append(args, "--set", name+"="+given[name])
	}
	cmd := d.Command("pdppctl", args...)
	cmd.Env = append(cmd.Env, "IMAP_PASSWORD="+given["password"])
	printed, _ := cmd.CombinedOutput() // the exit code is returned
	return strings.Join(strings.Fields(string(printed)), " "), cmd.ProcessState.ExitCode()
}

func TestTheOwnerIsToldWhatEachProviderDid(t *testing.T) {
	identified := false
	netEase := &provider{uids: upTo(2), capabilities: "ID", answer: func(command string) string {
		identified = identified || strings.HasPrefix(command, "ID (")
		if strings.HasPrefix(command, "EXAMINE") && !identified {
			return "TAG NO EXAMINE Unsafe Login."
		}
		return ""
	}}
	exchange := &provider{uids: upTo(2), list: `* LIST () "/" Calendar`, message: func(uid uint32, _ string) string {
		const text = "From: Microsoft Exchange Server\r\nSubject: Retrieval using the IMAP4 protocol failed for the following message: 7\r\n\r\n"
		return fmt.Sprintf("* %d FETCH (UID %[1]d BODY[] {%d}\r\n%s)", uid, len(text), text)
	}}
	d := testenv.Start(t, testenv.Options{})
	for name, want := range map[string]struct {
		from *provider
		exit int
		says []string
	}{
		"NetEase":           {netEase, 0, []string{"record_count: 2"}},
		"Exchange calendar": {exchange, 0, []string{"record_count: 0", `"Calendar" (2)`}},
		"IMAP is off":       {&provider{answer: answering("LIST", "TAG BAD User is authenticated but not connected.")}, 1, []string{"imap_not_allowed", "turn on IMAP"}},
		"an outage":         {&provider{answer: answering("LOGIN", "TAG NO Server Unavailable. 15")}, 1, []string{"server_error"}},
	} {
		output, exit := want.from.add(t, d)
		for _, text := range want.says {
			if exit != want.exit || !strings.Contains(output, text) {
				t.Errorf("%s: want exit code %d and %q, got %d: %s", name, want.exit, text, exit, output)
			}
		}
	}
}
