package ui

import (
	"context"
	"errors"
	"slices"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/huh"
	"github.com/charmbracelet/lipgloss"
	"github.com/charmbracelet/x/ansi"
)

// ErrCancelled means that the user left a prompt without answering.
var ErrCancelled = errors.New("cancelled")

// Question asks for one line of text.
type Question struct {
	Title       string
	Description string
	// Secret keeps the answer off the screen.
	Secret bool
	// Validate, if set, makes the prompt ask again until it returns nil.
	Validate func(string) error
}

// Choice is one option of [Streams.Pick].
type Choice struct {
	Label string
	Value string
}

// Ask asks a question. Like the other prompts, it needs [Streams.CanPrompt].
func (s *Streams) Ask(ctx context.Context, q Question) (string, error) {
	validate := func(answer string) error {
		if q.Validate != nil {
			if err := q.Validate(answer); err != nil {
				return errors.New(Clean(err.Error()))
			}
		}
		return nil
	}
	if !s.Err.canRedraw() && q.Description != "" {
		s.Err.Sayf("%s", q.Description)
	}
	if !s.Err.canRedraw() && q.Secret {
		return s.askUnseen(ctx, q.Title, validate)
	}
	var answer string
	field := huh.NewInput().Title(Clean(q.Title)).Description(Clean(q.Description)).Validate(validate).Value(&answer)
	if q.Secret {
		field.EchoMode(huh.EchoModePassword)
	}
	if err := s.runForm(ctx, field, "esc"); err != nil {
		return "", err
	}
	if !q.Secret {
		s.recap(q.Title, answer)
	}
	return answer, nil
}

// Pick returns the Value of the choice that the user selects.
func (s *Streams) Pick(ctx context.Context, title string, choices []Choice) (string, error) {
	const longestList = 12
	options := make([]huh.Option[string], len(choices))
	for i, choice := range choices {
		options[i] = huh.NewOption(ansi.Truncate(Clean(choice.Label), s.formWidth()-6, "…"), choice.Value)
	}
	var picked string
	field := huh.NewSelect[string]().Title(Clean(title)).Options(options...).Value(&picked)
	if len(options) > longestList {
		field.Height(longestList)
	}
	if err := s.runForm(ctx, field); err != nil {
		return "", err
	}
	// A filter that matches nothing leaves nothing picked.
	if !slices.ContainsFunc(choices, func(c Choice) bool { return c.Value == picked }) {
		return "", ErrCancelled
	}
	return picked, nil
}

// Confirm asks a yes-or-no question. Enter alone gives the usual answer.
func (s *Streams) Confirm(ctx context.Context, title string, usual bool) (bool, error) {
	answer := usual
	field := huh.NewConfirm().Title(Clean(title)).WithButtonAlignment(lipgloss.Left).Value(&answer)
	if err := s.runForm(ctx, field, "esc"); err != nil {
		return false, err
	}
	if answer {
		s.recap(title, "yes")
	} else {
		s.recap(title, "no")
	}
	return answer, nil
}

// recap leaves a question and its answer on the screen, since a form erases itself.
func (s *Streams) recap(title, answer string) {
	if s.Err.canRedraw() {
		s.Err.Printf("%s %s\n\n", s.Err.Faint(title), answer)
	}
}

func (s *Streams) formWidth() int { return min(s.Err.Width(), 100) }

func (s *Streams) runForm(ctx context.Context, field huh.Field, moreQuitKeys ...string) error {
	if !s.CanPrompt() {
		return errors.New("there is no terminal to ask on")
	}
	// huh draws with the default renderer, which would judge by stdout.
	lipgloss.SetColorProfile(s.Err.profile)
	form := huh.NewForm(huh.NewGroup(field)).
		WithTheme(theme()).WithKeyMap(keyMap(moreQuitKeys)).WithWidth(s.formWidth()).
		WithProgramOptions(tea.WithoutSignalHandler(), tea.WithFilter(ignoreUnknownSize))
	if !s.Err.canRedraw() {
		return s.runPlainForm(ctx, form)
	}
	err := form.WithInput(s.In).WithOutput(s.Err.terminal).RunWithContext(ctx)
	if ctx.Err() != nil || errors.Is(err, huh.ErrUserAborted) {
		return ErrCancelled
	}
	return err
}

// ignoreUnknownSize keeps a form visible on a terminal that reports 0 by 0.
func ignoreUnknownSize(_ tea.Model, msg tea.Msg) tea.Msg {
	if size, ok := msg.(tea.WindowSizeMsg); ok && (size.Width == 0 || size.Height == 0) {
		return nil
	}
	return msg
}

// keyMap lets end of input cancel. Typed before the form has taken the
// terminal, Ctrl-D arrives as ctrl+@ and Enter as ctrl+j.
func keyMap(moreQuitKeys []string) *huh.KeyMap {
	keys := huh.NewDefaultKeyMap()
	keys.Quit.SetKeys(append(moreQuitKeys, "ctrl+c", "ctrl+d", "ctrl+@")...)
	keys.Input.Submit.SetKeys("enter", "ctrl+j")
	keys.Input.Submit.SetHelp("enter", "submit • esc cancel") // huh's help leaves Quit out
	keys.Select.Submit.SetHelp("enter", "choose • ctrl+c cancel")
	keys.MultiSelect.Submit.SetKeys("enter", "ctrl+j")
	keys.MultiSelect.Submit.SetHelp("enter", "go on • esc cancel")
	keys.MultiSelect.Toggle.SetHelp("space", "tick")
	keys.Confirm.Submit.SetKeys("enter", "ctrl+j")
	return keys
}

func theme() *huh.Theme {
	t := huh.ThemeBase()
	plain := lipgloss.NewStyle()
	t.Focused.Base = t.Focused.Base.BorderForeground(lipgloss.ANSIColor(cyan))
	t.Focused.Title = plain.Bold(true)
	t.Focused.Description = plain.Faint(true)
	t.Focused.ErrorIndicator = t.Focused.ErrorIndicator.Foreground(lipgloss.ANSIColor(red))
	t.Focused.ErrorMessage = t.Focused.ErrorMessage.Foreground(lipgloss.ANSIColor(red))
	t.Focused.SelectSelector = t.Focused.SelectSelector.Foreground(lipgloss.ANSIColor(cyan))
	t.Focused.MultiSelectSelector = t.Focused.MultiSelectSelector.Foreground(lipgloss.ANSIColor(cyan))
	t.Focused.SelectedPrefix = plain.SetString("[x] ")
	t.Focused.SelectedOption = plain.Foreground(lipgloss.ANSIColor(cyan))
	t.Focused.TextInput.Prompt = plain.Foreground(lipgloss.ANSIColor(cyan))
	// The marker shows the choice where there is no colour.
	t.Focused.FocusedButton = plain.Foreground(lipgloss.ANSIColor(cyan)).Bold(true).MarginRight(2).SetString(">")
	t.Focused.BlurredButton = plain.MarginRight(2).SetString(" ")
	t.Help.ShortKey, t.Help.ShortDesc, t.Help.ShortSeparator = plain.Faint(true), plain.Faint(true), plain.Faint(true)
	return t
}
