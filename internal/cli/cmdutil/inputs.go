package cmdutil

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
	"pdpp/internal/domain/walk"
	"pdpp/pkg/api"
)

// Inputs is the settings and secrets for a connector, on their way to the daemon.
type Inputs struct {
	Declared          []api.ConnectorInput
	Settings, Secrets map[string]string
	// MustExist refuses a declared path that leads nowhere.
	MustExist bool
}

// Check refuses a secret given as a setting, and makes paths absolute, since
// the connector does not run in this directory.
func (in Inputs) Check() error {
	for name, value := range in.Settings {
		i := slices.IndexFunc(in.Declared, func(d api.ConnectorInput) bool { return d.Name == name || slices.Contains(d.Aliases, name) })
		switch {
		case value == "":
		case i >= 0 && in.Declared[i].Secret:
			return Usagef("%s is a secret, and --set would leave it in your shell's history. Use --secret %[1]s=env:VAR or --secret %[1]s=file:PATH.", name)
		case i >= 0 && in.Declared[i].Path, i < 0 && namesAFile(name, value):
			path, err := in.absolute(value)
			if err != nil {
				return err
			}
			in.Settings[name] = path
		}
	}
	return nil
}

// absolute keeps several paths on their lines.
func (in Inputs) absolute(given string) (_ string, err error) {
	paths := walk.Paths(given)
	for i := range paths {
		if paths[i], err = in.absoluteOne(paths[i]); err != nil {
			return "", err
		}
	}
	return strings.Join(paths, "\n"), nil
}

func (in Inputs) absoluteOne(given string) (string, error) {
	path, err := filepath.Abs(ExpandTilde(given))
	if err != nil || !in.MustExist {
		return path, err
	}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return "", Failf("%s does not exist: no such file or folder.", path)
	} else if err != nil {
		return "", Failf("%s cannot be read: %v.", path, errors.Unwrap(err))
	}
	return path, nil
}

// namesAFile guesses whether an undeclared setting is a path. That a file of
// the name exists is not enough: mode=test should survive a ./test folder.
func namesAFile(name, value string) bool {
	info, err := os.Stat(ExpandTilde(value))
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

// Has reports whether input has a value, under its name or an alias.
func (in Inputs) Has(input api.ConnectorInput) bool {
	return slices.ContainsFunc(append([]string{input.Name}, input.Aliases...), func(name string) bool {
		return in.Settings[name] != "" || in.Secrets[name] != ""
	})
}

// AskForMissing prompts for each required input, and for the source, if it has no value.
func (in Inputs) AskForMissing(ctx context.Context, streams *ui.Streams) error {
	for _, input := range in.Declared {
		if !input.Required && !input.Source || in.Has(input) {
			continue
		}
		question := QuestionFor(input)
		usual := usualPath(input)
		if usual != "" {
			question.Description = "Press Enter for " + usual
		} else if !input.Required {
			question.Description = strings.TrimSpace(question.Description + " Press Enter to go without.")
		}
		if input.Path {
			question.Validate = func(answer string) error {
				path := cmp.Or(typedPath(answer), usual)
				if path == "" && input.Required {
					return errAnswerNeeded
				} else if path == "" {
					return nil
				}
				_, err := in.absolute(path)
				return cmp.Or(err, checkFolder(input, path))
			}
		}
		answer, err := streams.Ask(ctx, question)
		if input.Path {
			answer = cmp.Or(typedPath(answer), usual)
		}
		switch {
		case err != nil, answer == "":
		case input.Secret:
			in.Secrets[input.Name] = answer
		case input.Path:
			in.Settings[input.Name], err = in.absolute(answer)
		default:
			in.Settings[input.Name] = strings.TrimSpace(answer)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var errAnswerNeeded = errors.New("an answer is needed; Ctrl-C cancels")

// QuestionFor returns the prompt for an input.
func QuestionFor(input api.ConnectorInput) ui.Question {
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
	if _, err := os.Stat(ExpandTilde(path)); err == nil {
		return path
	}
	if n := len(path); n > 2 && path[0] == path[n-1] && strings.ContainsRune(`'"`, rune(path[0])) {
		return path[1 : n-1]
	}
	return strings.ReplaceAll(path, `\`, "")
}

// TakePath gives the PATH argument to the input that the connector reads its files from.
func (in Inputs) TakePath(path string) error {
	if path == "" {
		return nil
	}
	i := slices.IndexFunc(in.Declared, func(d api.ConnectorInput) bool { return d.Source || d.Path && d.Required })
	switch {
	case i < 0:
		return Usagef("This connector declares no file to read, so it takes no PATH. Give its values with --set NAME=VALUE.")
	case in.Has(in.Declared[i]):
		return Usagef("Give PATH or --set %s, not both.", in.Declared[i].Name)
	}
	in.Settings[in.Declared[i].Name] = path
	return checkFolder(in.Declared[i], path)
}

// Remove asks for the named values to go, which an empty value does.
func (in Inputs) Remove(conn api.Connection, names []string) error {
	for _, name := range names {
		switch _, isSetting := conn.Settings[name]; {
		case in.Has(api.ConnectorInput{Name: name}):
			return Usagef("%s is both given and unset.", name)
		case isSetting:
			in.Settings[name] = ""
		case slices.Contains(conn.SecretNames, name):
			in.Secrets[name] = ""
		default:
			return Usagef("%s has no setting or secret called %s.", conn.ConnectionID, name)
		}
	}
	return nil
}
