package daemon

import (
	"log/slog"
	"os"
	"slices"
	"time"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/connectors"
	"pdpp/internal/connectors/format/mailparse"
	"pdpp/internal/connectors/format/outlook"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/backup"
	"pdpp/internal/core/batchrevoke"
	"pdpp/internal/core/collector"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/consent"
	"pdpp/internal/core/credentials"
	"pdpp/internal/core/devices"
	"pdpp/internal/core/doctor"
	"pdpp/internal/core/erase"
	"pdpp/internal/core/events"
	"pdpp/internal/core/exports"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/health"
	"pdpp/internal/core/ingest"
	"pdpp/internal/core/intents"
	"pdpp/internal/core/issued"
	"pdpp/internal/core/mailview"
	"pdpp/internal/core/orgs"
	"pdpp/internal/core/reads"
	"pdpp/internal/core/registry"
	"pdpp/internal/core/rules"
	"pdpp/internal/core/runs"
	"pdpp/internal/core/schedules"
	"pdpp/internal/core/search"
	"pdpp/internal/core/stats"
	"pdpp/internal/core/verify"
	"pdpp/internal/serve/console"
	"pdpp/internal/serve/httpapi"
	"pdpp/internal/serve/httpapi/openapi"
	"pdpp/internal/serve/mcp"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/seal"
	"pdpp/internal/store/vault"
)

// daemon is the parts of a running daemon.
type daemon struct {
	opts Options
	// url is the TCP origin; empty if TCP is off.
	url     string
	trimmer *trimmer

	db     *controldb.DB
	stores *vault.Pool
	key    *seal.Key

	audit       *audit.Log
	auth        *auth.Service
	backups     *backup.Service
	batchRevoke *batchrevoke.Service
	collector   *collector.Service
	connections *connections.Service
	consent     *consent.Service
	credentials *credentials.Service
	deviceFlow  *auth.DeviceFlow
	devices     *devices.Service
	doctor      *doctor.Doctor
	erase       *erase.Service
	rules       *rules.Service
	events      *events.Service
	grants      *grants.Service
	health      *health.Service
	ingest      *ingest.Service
	intents     *intents.Service
	issued      *issued.Service
	orgs        *orgs.Service
	reads       *reads.Service
	search      *search.Service
	stats       *stats.Service
	exports     *exports.Service
	registry    *registry.Registry
	runs        *runs.Service
	verify      *verify.Service
	schedules   *schedules.Service

	api *httpapi.Server
}

// wire builds the rules, their hooks and their routes. It writes nothing to the stores.
func (d *daemon) wire() (err error) {
	if d.key, err = seal.Load(d.opts.Home.KeyFile()); err != nil {
		return err
	}
	manifests := map[string][]byte{}
	for key, builtIn := range connectors.All() {
		manifests[key] = builtIn.Manifest
	}
	if d.registry, err = registry.Open(d.db, manifests, d.opts.Executable); err != nil {
		return err
	}
	d.wireRules()
	d.setHooks()
	d.wireRoutes()
	return nil
}

func (d *daemon) wireRules() {
	clock, timeout := wallclock.System{}, providerTimeout()
	d.audit = audit.NewLog(d.db)
	d.auth = auth.New(d.db, d.key)
	d.deviceFlow = auth.NewDeviceFlow(d.db, d.audit)
	d.connections = connections.New(d.db, d.stores, d.registry, d.audit, d.key)
	d.connections.Home = d.opts.Home
	d.orgs = orgs.New(d.db, d.connections)
	d.ingest = ingest.New(d.db, d.connections, d.registry)
	d.grants = grants.New(d.db, d.connections, d.registry)
	d.reads = reads.New(d.db, d.connections, d.grants, d.ingest, d.key)
	d.search = search.New(d.reads, d.grants, d.key)
	d.stats = stats.New(d.reads, d.grants, d.search, d.connections)
	d.exports = exports.New(d.db, d.connections, d.search, outlook.Convert)
	d.consent = consent.New(d.db, d.audit, d.connections, d.grants, d.reads, d.registry)
	d.credentials = credentials.New(d.db, d.connections, d.registry, d.key, d.url, timeout)
	d.runs = runs.New(d.db, d.connections)
	d.runs.BlobURL, d.runs.IdleTimeout = d.url, d.opts.RunIdleTimeout
	d.verify = verify.New(d.connections, d.runs)
	d.rules = rules.New(d.db, d.connections, d.registry)
	d.erase = erase.New(d.db, d.connections, d.registry, d.grants, d.reads, d.search, clock)
	d.devices = devices.New(d.db, d.connections, d.registry)
	d.collector = collector.New(d.db, d.connections, d.registry, d.ingest, d.runs)
	d.intents = intents.New(d.db, d.audit, d.registry, d.connections, d.credentials, d.devices, intents.Shelf{Dir: d.opts.Home.Intents(), Key: d.key}, d.url)
	d.issued = issued.New(d.db, d.grants)
	d.batchRevoke = batchrevoke.New(d.db, d.connections, timeout)
	d.schedules = schedules.New(d.db, d.connections, d.runs, clock)
	d.events = events.New(d.db, d.key, d.reads, clock)
	d.health = health.New(d.db, d.connections, d.runs, clock)
	d.doctor = doctor.New(d.opts.Home, d.db, d.connections, d.key)
	d.backups = backup.New(d.opts.Home, d.db, d.connections, d.audit, d.key)
}

// wireRoutes lists the routes in the order in which the catalogue gives them.
func (d *daemon) wireRoutes() {
	d.api = httpapi.New(d.auth, d.audit, d.connections, d.runs)
	d.api.URL, d.api.SetupPlan = d.url, d.intents.SetupPlan
	d.api.Add(slices.Concat(
		httpapi.ConnectorRoutes(d.registry),
		httpapi.ConnectionRoutes(d.connections),
		httpapi.RunRoutes(d.runs),
		httpapi.VerifyRoutes(d.verify),
		httpapi.LifecycleRoutes(d.connections),
		httpapi.EraseRoutes(d.erase, d.rules),
		httpapi.RecordRoutes(d.reads),
		httpapi.ExportRoutes(d.exports),
		httpapi.IngestRoutes(d.ingest, d.runs),
		httpapi.AuditRoutes(d.audit),
		httpapi.SessionRoutes(d.auth),
		httpapi.TokenRoutes(d.auth, d.issued),
		httpapi.IntentRoutes(d.intents),
		httpapi.AuthConfigRoutes(d.credentials),
		httpapi.DeviceRoutes(d.devices, d.intents),
		httpapi.CollectorRoutes(d.collector, d.devices),
		httpapi.DiscoveryRoutes(d.registry),
		httpapi.SkillRoutes(),
		openapi.Routes(d.api),
		httpapi.OAuthRoutes(d.deviceFlow, d.auth, d.consent, d.grants),
		httpapi.ApprovalRoutes(d.deviceFlow),
		httpapi.OrgRoutes(d.orgs, d.auth),
		httpapi.ProjectRoutes(d.orgs, d.batchRevoke),
		httpapi.MemberRoutes(d.auth, d.issued),
		httpapi.JobRoutes(d.batchRevoke),
		httpapi.ReadRoutes(d.reads, d.search),
		httpapi.MessageRoutes(d.search, mailview.New(d.reads, d.connections, mailparse.AsSent)),
		httpapi.AggregateRoutes(d.stats),
		httpapi.GrantRoutes(d.grants),
		httpapi.ConsentRoutes(d.consent),
		httpapi.MCPRoutes(d.grants, mcp.New(d.reads, d.search, d.stats, d.audit).Serve),
		httpapi.ScheduleRoutes(d.schedules),
		httpapi.DiagnosticsRoutes(d.health),
		httpapi.OverviewRoutes(d.health),
		httpapi.SubscriptionRoutes(d.events),
		httpapi.ConsoleRoutes(d.auth),
	)...)
	console.Serve(d.api, d.auth, d.connections, d.intents, d.consent, d.key)
	d.api.Add(slices.Concat(httpapi.DoctorRoutes(d.doctor), httpapi.BackupRoutes(d.backups), httpapi.KeysRoutes(d.connections))...)
	if path := os.Getenv("PDPP_ERROR_TRANSCRIPT"); path != "" {
		d.transcribeErrors(path)
	}
}

// transcribeErrors appends the body of every error to a file of the user's choosing.
func (d *daemon) transcribeErrors(path string) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		slog.Warn("PDPP_ERROR_TRANSCRIPT cannot be opened, so no transcript is kept", "error", err)
		return
	}
	d.api.ErrorTranscript = file // open until the process ends, since requests outlast the workers
}

func providerTimeout() time.Duration {
	text := os.Getenv("PDPP_PROVIDER_TIMEOUT")
	if timeout, err := time.ParseDuration(text); err == nil && timeout > 0 {
		return timeout
	} else if text != "" {
		slog.Warn("PDPP_PROVIDER_TIMEOUT is not a duration such as 30s, and is ignored")
	}
	return credentials.DefaultTimeout
}
