package httpapi

import (
	_ "embed"
	"io"
	"net/http"
	"strings"
)

// The addresses at which agents look for instructions.
const (
	skillName        = "pdpp-data-access"
	skillPath        = "/.well-known/skills/" + skillName + "/SKILL.md"
	skillCatalogPath = "/.well-known/skills/index.json"
	llmsPath         = "/llms.txt"
	llmsFullPath     = "/llms-full.txt"
)

//go:embed skill.md
var skill string

type skillCatalog struct {
	Skills []listedSkill `json:"skills"`
}

type listedSkill struct {
	Name        string   `json:"name"`
	Description string   `json:"description"`
	Files       []string `json:"files"`
}

// SkillRoutes tells a language model, in one short page, how to ask for a grant and read.
func SkillRoutes() []Route {
	const markdown = "text/markdown"
	frontMatter, body, _ := strings.Cut(skill, "\n---\n\n")
	_, description, _ := strings.Cut(frontMatter, "description: ")
	page := func(name, path, text string) Route {
		return Route{
			Name: name, Method: http.MethodGet, Path: path, Surface: Absolute, Allow: Anyone, Summary: "Tell a language model how to ask for a grant and read.",
			Handler: Download(markdown, func(r *Request, _ None) error {
				r.W.Header().Set("Content-Type", markdown+"; charset=utf-8")
				_, _ = io.WriteString(r.W, strings.ReplaceAll(text, "ORIGIN", r.Origin())) // a client that has left cannot be told
				return nil
			}),
		}
	}
	return []Route{page("get_skill", skillPath, skill), page("get_llms_txt", llmsPath, body), page("get_llms_full_txt", llmsFullPath, body), {
		Name: "list_skills", Method: http.MethodGet, Path: skillCatalogPath, Surface: Absolute, Allow: Anyone,
		Summary: "List the skills that are served.",
		Handler: JSON(func(*Request, None) (skillCatalog, error) {
			return skillCatalog{[]listedSkill{{skillName, description, []string{"SKILL.md"}}}}, nil
		}),
	}}
}
