package daemonctl

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"pdpp/internal/store/home"
	"pdpp/pkg/api"
)

// Program returns the path of pdppd: beside this program, or else on PATH.
func Program() (string, error) {
	candidates := []string{"pdppd"}
	if self, err := os.Executable(); err == nil {
		if real, err := filepath.EvalSymlinks(self); err == nil {
			self = real
		}
		candidates = []string{filepath.Join(filepath.Dir(self), "pdppd"), "pdppd"}
	}
	for _, candidate := range candidates {
		if path, err := exec.LookPath(candidate); err == nil {
			return filepath.Abs(path)
		}
	}
	return "", api.Errorf(api.CodeUnreachable, "pdppd is neither beside pdppctl nor on PATH. Install both programs.").
		Next("go install ./cmd/...")
}

// process is a daemon that this command launched.
type process struct {
	pid   int
	log   string
	since int64
	done  chan struct{}
	state *os.ProcessState
}

func launch(dir home.Dir, env []string) (*process, error) {
	program, err := Program()
	if err != nil {
		return nil, err
	}
	log, err := openLog(dir)
	if err != nil {
		return nil, api.Errorf(api.CodeUnreachable, "pdppd cannot start: %v.", err)
	}
	defer log.Close()
	since, _ := log.Seek(0, io.SeekEnd)
	cmd := exec.Command(program, "--home", string(dir))
	cmd.Dir, cmd.Stdout, cmd.Stderr = "/", log, log
	cmd.Env = append(environment(dir), env...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := cmd.Start(); err != nil {
		return nil, api.Errorf(api.CodeUnreachable, "pdppd cannot start: %v.", err)
	}
	p := &process{pid: cmd.Process.Pid, log: dir.Log(), since: since, done: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // the state says how it ended
		p.state = cmd.ProcessState
		close(p.done)
	}()
	return p, nil
}

func openLog(dir home.Dir) (*os.File, error) {
	if err := dir.Create(); err != nil {
		return nil, err
	}
	return os.OpenFile(dir.Log(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
}

// environment is ours without the caller's credentials, which the daemon
// would hold for as long as it lives.
func environment(dir home.Dir) []string {
	env := slices.DeleteFunc(os.Environ(), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		return name == "PDPP_TOKEN" || name == "PDPP_PASSWORD" || name == "PDPP_SESSION"
	})
	env = append(env, "PDPP_HOME="+string(dir))
	if os.Getenv("PDPP_LISTEN") == "" {
		env = append(env, "PDPP_LISTEN="+home.ListenAuto)
	}
	// The daemon runs in /, where a relative path would mean something else.
	for name, path := range map[string]string{"PDPP_KEY_FILE": dir.KeyFile(), home.KeysVariable: home.NamedKeys()} {
		if path, err := filepath.Abs(path); err == nil && os.Getenv(name) != "" {
			env = append(env, name+"="+path)
		}
	}
	return env
}

func (p *process) exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// lastWords returns the end of what was logged since the launch.
func (p *process) lastWords() string {
	const maxLines = 8
	file, err := os.Open(p.log)
	if err != nil {
		return ""
	}
	defer file.Close()
	if size, _ := file.Seek(0, io.SeekEnd); size < p.since {
		p.since = 0 // the daemon has rotated the log
	}
	text, _ := io.ReadAll(io.NewSectionReader(file, p.since, 1<<20))
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	return strings.Join(lines[max(0, len(lines)-maxLines):], "\n")
}

func (p *process) lostRace() bool { return strings.Contains(p.lastWords(), "is already running on") }

func (p *process) failure() error {
	return api.Errorf(api.CodeUnreachable, "pdppd stopped while starting (%v).\n%s", p.state, p.lastWords()).
		Next("pdppctl daemon logs")
}
