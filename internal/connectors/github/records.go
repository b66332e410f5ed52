package github

import (
	"strconv"
	"strings"
	"time"

	"github.com/google/go-github/v93/github"
)

// repositoryCard is what repositories and stars have in common.
type repositoryCard struct {
	ID          string   `json:"id"`
	FullName    string   `json:"full_name"`
	Description string   `json:"description"`
	URL         string   `json:"url"`
	Language    string   `json:"language"`
	Topics      []string `json:"topics"`
}

type repository struct {
	repositoryCard
	Name          string     `json:"name"`
	Owner         string     `json:"owner"`
	Private       bool       `json:"private"`
	Fork          bool       `json:"fork"`
	Archived      bool       `json:"archived"`
	DefaultBranch string     `json:"default_branch"`
	Stars         int        `json:"stars"`
	Forks         int        `json:"forks"`
	CreatedAt     *time.Time `json:"created_at"`
	UpdatedAt     *time.Time `json:"updated_at"`
	PushedAt      *time.Time `json:"pushed_at"`
}

type star struct {
	repositoryCard
	StarredAt *time.Time `json:"starred_at"`
}

type issue struct {
	ID            string     `json:"id"`
	Repository    string     `json:"repository"`
	Number        int        `json:"number"`
	Title         string     `json:"title"`
	Body          string     `json:"body"`
	State         string     `json:"state"`
	Author        string     `json:"author"`
	Assignees     []string   `json:"assignees"`
	Labels        []string   `json:"labels"`
	Comments      int        `json:"comments"`
	IsPullRequest bool       `json:"is_pull_request"`
	URL           string     `json:"url"`
	CreatedAt     *time.Time `json:"created_at"`
	UpdatedAt     *time.Time `json:"updated_at"`
	ClosedAt      *time.Time `json:"closed_at"`
}

func newCard(r *github.Repository) repositoryCard {
	return repositoryCard{
		ID: strconv.FormatInt(r.GetID(), 10), FullName: r.GetFullName(), Description: r.GetDescription(),
		URL: r.GetHTMLURL(), Language: r.GetLanguage(), Topics: append([]string{}, r.Topics...),
	}
}

func newRepository(r *github.Repository) repository {
	return repository{
		repositoryCard: newCard(r), Name: r.GetName(), Owner: r.GetOwner().GetLogin(),
		Private: r.GetPrivate(), Fork: r.GetFork(), Archived: r.GetArchived(), DefaultBranch: r.GetDefaultBranch(),
		Stars: r.GetStargazersCount(), Forks: r.GetForksCount(),
		CreatedAt: instant(r.GetCreatedAt()), UpdatedAt: instant(r.GetUpdatedAt()), PushedAt: instant(r.GetPushedAt()),
	}
}

func newIssue(i *github.Issue) issue {
	record := issue{
		ID: strconv.FormatInt(i.GetID(), 10), Repository: i.GetRepository().GetFullName(), Number: i.GetNumber(),
		Title: i.GetTitle(), Body: i.GetBody(), State: i.GetState(), Author: i.GetUser().GetLogin(),
		Assignees: []string{}, Labels: []string{}, Comments: i.GetComments(), IsPullRequest: i.IsPullRequest(), URL: i.GetHTMLURL(),
		CreatedAt: instant(i.GetCreatedAt()), UpdatedAt: instant(i.GetUpdatedAt()), ClosedAt: instant(i.GetClosedAt()),
	}
	if record.Repository == "" {
		_, record.Repository, _ = strings.Cut(i.GetRepositoryURL(), "/repos/")
	}
	for _, user := range i.Assignees {
		record.Assignees = append(record.Assignees, user.GetLogin())
	}
	for _, label := range i.Labels {
		record.Labels = append(record.Labels, label.GetName())
	}
	return record
}

func instant(t github.Timestamp) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC())
}
