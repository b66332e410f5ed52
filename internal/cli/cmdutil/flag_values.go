package cmdutil

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxSecretBytes = 64 << 10

// ValueFlags is --set and --secret.
type ValueFlags struct {
	// The flags are parsed by Resolve, since pflag quotes a value that it
	// refuses, and that value could be a secret.
	set    []string
	secret []string
}

func (v *ValueFlags) AddFlags(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&v.set, "set", nil, "Give a value, as `NAME=VALUE` (repeatable)")
	cmd.Flags().StringArrayVar(&v.secret, "secret", nil, "Give a secret, as `NAME=SOURCE`, where SOURCE is env:VAR or file:PATH (repeatable)")
}

// Resolve returns the settings, and the secrets read from their sources.
// Neither map is nil.
func (v *ValueFlags) Resolve() (settings, secrets map[string]string, err error) {
	settings, secrets = map[string]string{}, map[string]string{}
	for _, pair := range v.set {
		name, value, ok := strings.Cut(pair, "=")
		if !ok || name == "" {
			return nil, nil, Usagef("--set takes NAME=VALUE, as in --set path=mail.mbox.")
		}
		if _, twice := settings[name]; twice {
			return nil, nil, Usagef("--set %s is given twice.", name)
		}
		settings[name] = value
	}
	for _, pair := range v.secret {
		name, source, ok := strings.Cut(pair, "=")
		if !ok || name == "" {
			return nil, nil, Usagef("--secret takes NAME=env:VAR or NAME=file:PATH.")
		}
		_, isSetting := settings[name]
		if _, twice := secrets[name]; twice || isSetting {
			return nil, nil, Usagef("%s is given twice.", name)
		}
		if secrets[name], err = ReadSecret(source); err != nil {
			return nil, nil, Usagef("--secret %s: %v.", name, err)
		}
	}
	return settings, secrets, nil
}

// ReadSecret reads env:VAR or file:PATH. Its errors never quote a secret.
func ReadSecret(source string) (string, error) {
	if name, ok := strings.CutPrefix(source, "env:"); ok {
		if value := os.Getenv(name); value != "" {
			return value, nil
		}
		return "", fmt.Errorf("the environment variable %s is empty or not exported", name)
	}
	if path, ok := strings.CutPrefix(source, "file:"); ok {
		return readSecretFile(path)
	}
	return "", errors.New("a secret on the command line would show in ps and in your shell's history; give env:VAR or file:PATH")
}

// readSecretFile returns a file's text without the line break that editors add.
func readSecretFile(path string) (string, error) {
	file, err := os.Open(ExpandTilde(path))
	if err != nil {
		return "", err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(decodeMarked(file), maxSecretBytes+1))
	secret := strings.TrimRight(string(text), "\r\n")
	switch {
	case err != nil:
		return "", err
	case len(text) > maxSecretBytes:
		return "", fmt.Errorf("%s is larger than a secret may be (%d KiB)", path, maxSecretBytes>>10)
	case secret == "":
		return "", fmt.Errorf("%s is empty", path)
	}
	return secret, nil
}

// decodeMarked drops a byte-order mark and decodes the UTF-16 that one announces.
func decodeMarked(r io.Reader) io.Reader {
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}

// ExpandTilde does what a shell does not do after "path=" or in a prompt.
func ExpandTilde(path string) string {
	if path == "~" || strings.HasPrefix(path, "~/") {
		if dir, err := os.UserHomeDir(); err == nil {
			return filepath.Join(dir, path[1:])
		}
	}
	return path
}
