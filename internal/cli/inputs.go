package cli

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// inputs is the settings and secrets for a connector, on their way to the daemon.
type inputs struct {
	declared          []api.ConnectorInput
	settings, secrets map[string]string
	// mustExist refuses a declared path that leads nowhere.
	mustExist bool
}

// check refuses a secret given as a setting, and makes paths absolute, since
// the connector does not run in this directory.
func (in inputs) check() error {
	for name, value := range in.settings {
		i := slices.IndexFunc(in.declared, func(d api.ConnectorInput) bool { return d.Name == name || slices.Contains(d.Aliases, name) })
		switch {
		case value == "":
		case i >= 0 && in.declared[i].Secret:
			return usagef("%s is a secret, and --set would leave it in your shell's history. Use --secret %[1]s=env:VAR or --secret %[1]s=file:PATH.", name)
		case i >= 0 && in.declared[i].Path, i < 0 && namesAFile(name, value):
			path, err := in.absolute(value)
			if err != nil {
				return err
			}
			in.settings[name] = path
		}
	}
	return nil
}

func (in inputs) absolute(given string) (string, error) {
	path, err := filepath.Abs(expandTilde(given))
	if err != nil || !in.mustExist {
		return path, err
	}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return "", failf("%s does not exist: no such file or folder.", path)
	} else if err != nil {
		return "", failf("%s cannot be read: %v.", path, errors.Unwrap(err))
	}
	return path, nil
}

// namesAFile guesses whether an undeclared setting is a path. That a file of
// the name exists is not enough: mode=test should survive a ./test folder.
func namesAFile(name, value string) bool {
	info, err := os.Stat(expandTilde(value))
	if err != nil || filepath.IsAbs(value) {
		return false
	}
	if strings.Contains(value, "/") || !info.IsDir() && filepath.Ext(value) != "" {
		return true
	}
	return slices.ContainsFunc([]string{"path", "dir", "directory", "file", "folder", "root", "home"}, func(word string) bool {
		return strings.HasSuffix(strings.ToLower(name), word)
	})
}

func (in inputs) has(input api.ConnectorInput) bool {
	return slices.ContainsFunc(append([]string{input.Name}, input.Aliases...), func(name string) bool {
		return in.settings[name] != "" || in.secrets[name] != ""
	})
}

func (in inputs) askForMissing(ctx context.Context, streams *ui.Streams) error {
	for _, input := range in.declared {
		if !input.Required || in.has(input) {
			continue
		}
		question := questionFor(input)
		if input.Path {
			question.Validate = func(answer string) error {
				if strings.TrimSpace(answer) == "" {
					return errAnswerNeeded
				}
				_, err := in.absolute(typedPath(answer))
				return err
			}
		}
		answer, err := streams.Ask(ctx, question)
		switch {
		case err != nil:
		case input.Secret:
			in.secrets[input.Name] = answer
		case input.Path:
			in.settings[input.Name], err = in.absolute(typedPath(answer))
		default:
			in.settings[input.Name] = strings.TrimSpace(answer)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var errAnswerNeeded = errors.New("an answer is needed; Ctrl-C cancels")

func questionFor(input api.ConnectorInput) ui.Question {
	return ui.Question{
		Title:       cmp.Or(input.Label, input.Name) + ":",
		Description: input.Description,
		Secret:      input.Secret,
		Validate: func(answer string) error {
			if input.Required && strings.TrimSpace(answer) == "" {
				return errAnswerNeeded
			}
			return nil
		},
	}
}

// typedPath undoes the quoting that a terminal adds to a file dropped on it.
func typedPath(answer string) string {
	path := strings.TrimSpace(answer)
	if _, err := os.Stat(expandTilde(path)); err == nil {
		return path
	}
	if n := len(path); n > 2 && path[0] == path[n-1] && strings.ContainsRune(`'"`, rune(path[0])) {
		return path[1 : n-1]
	}
	return strings.ReplaceAll(path, `\`, "")
}
