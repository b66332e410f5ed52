package cmdutil

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// AddChoiceFlag adds a flag that takes one of a few words.
func AddChoiceFlag[T ~string](cmd *cobra.Command, value *T, name, usage string, choices ...T) {
	flag := &choiceFlag[T]{value: value}
	for _, choice := range choices {
		flag.choices = append(flag.choices, string(choice))
	}
	cmd.Flags().Var(flag, name, usage+": "+strings.Join(flag.choices, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(flag.choices, cobra.ShellCompDirectiveNoFileComp))
}

type choiceFlag[T ~string] struct {
	value   *T
	choices []string
}

func (c *choiceFlag[T]) Type() string   { return "WORD" }
func (c *choiceFlag[T]) String() string { return string(*c.value) }

func (c *choiceFlag[T]) Set(text string) error {
	if !slices.Contains(c.choices, text) {
		return fmt.Errorf("choose one of %s", strings.Join(c.choices, ", "))
	}
	*c.value = T(text)
	return nil
}
