package orgs

import (
	"iter"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of a project.
var (
	OpCreateProject = audit.Op{Type: "project.created", Operation: "create_project", Resource: "project"}
	OpDeleteProject = audit.Op{Type: "project.deleted", Operation: "delete_project", Resource: "project"}
)

// CreateProject makes a project in c's org.
func (s *Service) CreateProject(c caller.Caller, req api.NewProject) (created api.Project, err error) {
	name, err := cleanName(req.Name)
	if err != nil {
		return created, err
	}
	err = s.db.Update(func(tx *controldb.Tx) error {
		if !controldb.Orgs.Has(tx, c.OrgID) {
			return api.Errorf(api.CodeNotFound, "The org has just been deleted.").Next("pdppctl orgs list")
		}
		if other, taken := tx.FindProject(c.OrgID, name); taken {
			return api.Errorf(api.CodeAlreadyExists, "The project %s already has that name.", other.ID).Next("pdppctl projects list")
		}
		project := tx.CreateProject(c.OrgID, name)
		projectScope(project).event(c, OpCreateProject).Append(tx)
		created = describeProject(project)
		return nil
	})
	return created, err
}

// Projects lists the projects that c may see.
func (s *Service) Projects(c caller.Caller, page api.Page) (api.List[api.Project], error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.List[api.Project], error) {
		rows, next, err := controldb.Page(page, 0,
			func(after string) iter.Seq2[string, controldb.Project] {
				return controldb.Projects.Scan(tx, controldb.Range{After: after})
			},
			func(project controldb.Project) bool { return c.Sees(project.OrgID, project.ID) })
		all, active := map[string]int{}, map[string]int{}
		for _, conn := range tx.OrgConnections(c.OrgID, "") {
			all[conn.ProjectID]++
			if conn.Status == api.StatusActive {
				active[conn.ProjectID]++
			}
		}
		org, _ := controldb.Orgs.Get(tx, c.OrgID)
		projects := make([]api.Project, len(rows))
		for i, row := range rows {
			project := describeProject(row)
			project.Default, project.ConnectionCount, project.ActiveCount = row.ID == org.DefaultProjectID, all[row.ID], active[row.ID]
			projects[i] = project
		}
		return api.NewList(projects, next), err
	})
}

func describeProject(project controldb.Project) api.Project {
	return api.Project{
		Object: "project", ProjectID: project.ID, OrgID: project.OrgID, Name: project.Name,
		CreatedAt: project.CreatedAt, RevokeJobID: project.RemovalJobID,
	}
}
