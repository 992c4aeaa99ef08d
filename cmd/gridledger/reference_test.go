package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/reports"
)

var update = flag.Bool("update", false, "rewrite "+commandsPage+" from the commands' help")

const (
	commandsPage  = "docs/reference/commands.md"
	reportsPage   = "docs/reference/reports.md"
	updateCommand = "go test ./cmd/gridledger -run CommandReference -update"
)

const commandsIntroduction = `# Commands

<!-- Generated from the commands' help. Do not edit; run: ` + updateCommand + ` -->

This page holds the help of every command. [Command conventions](conventions.md) has the exit statuses and more on the
flags that commands share, and [Reports](reports.md) has each report's columns.
`

// runnableCommands returns cmd or, if it only groups others as "token" does, the commands beneath it.
func runnableCommands(cmd *cobra.Command) []*cobra.Command {
	if !cmd.HasSubCommands() {
		return []*cobra.Command{cmd}
	}
	var commands []*cobra.Command
	for _, sub := range cmd.Commands() {
		commands = append(commands, runnableCommands(sub)...)
	}
	return commands
}

func commandsOfGroup(program *cobra.Command, group *cobra.Group) []*cobra.Command {
	var commands []*cobra.Command
	for _, cmd := range program.Commands() {
		if cmd.GroupID == group.ID {
			commands = append(commands, runnableCommands(cmd)...)
		}
	}
	return commands
}

func commandName(cmd *cobra.Command) string {
	return strings.TrimPrefix(cmd.CommandPath(), "gridledger ")
}

// commandReference returns the page: an index of the commands, and then each one's help, in the groups of --help.
func commandReference(program *cobra.Command) string {
	var index, sections strings.Builder
	index.WriteString("\n| Command | What it does |\n|---|---|\n")
	for _, group := range program.Groups() {
		fmt.Fprintf(&sections, "\n## %s\n", strings.TrimSuffix(group.Title, ":"))
		for _, cmd := range commandsOfGroup(program, group) {
			name := commandName(cmd)
			fmt.Fprintf(&index, "| [`%s`](#%s) | %s |\n", name, strings.ReplaceAll(name, " ", "-"), cmd.Short)
			fmt.Fprintf(&sections, "\n### %s\n\n```text\n%s```\n", name, commandHelp(cmd))
		}
	}
	shared := "\nEvery command accepts:\n\n```text\n" + program.PersistentFlags().FlagUsages() + "```\n"
	return commandsIntroduction + index.String() + shared + sections.String()
}

// commandHelp is what --help prints, without the flags that every command accepts.
func commandHelp(cmd *cobra.Command) string {
	if by := cmd.Flags().Lookup("by"); by != nil {
		by.DefValue = "YOUR LOGIN NAME" // the real default depends on who runs the test
	}
	help := cmd.UseLine() + "\n\n"
	if cmd.Long != "" {
		help += cmd.Long + "\n\n"
	}
	help += "Examples:\n" + cmd.Example + "\n"
	if cmd.HasAvailableLocalFlags() {
		help += "\nFlags:\n" + cmd.LocalFlags().FlagUsages()
	}
	return help
}

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	want := commandReference(new(app).commands())
	if *update {
		check(t, os.WriteFile(filepath.Join(root, commandsPage), []byte(want), 0o644))
	}
	if readFile(t, root, commandsPage) != want {
		t.Errorf("%s is stale. To rewrite it, run: %s", commandsPage, updateCommand)
	}
}

func TestEveryCommandHasAnExampleAndASection(t *testing.T) {
	page := readFile(t, root, commandsPage)
	for _, cmd := range runnableCommands(new(app).commands()) {
		if cmd.Example == "" {
			t.Errorf("%s has no example in its help", cmd.CommandPath())
		}
		if !strings.Contains(page, "\n### "+commandName(cmd)+"\n") {
			t.Errorf("%s has no section in %s", cmd.CommandPath(), commandsPage)
		}
	}
}

func TestEveryReportIsDocumented(t *testing.T) {
	page := readFile(t, root, reportsPage)
	for _, report := range reports.All() {
		if !strings.Contains(page, "\n| `"+report.Name+"` |") {
			t.Errorf("%s has no row for the report %s", reportsPage, report.Name)
		}
	}
}
