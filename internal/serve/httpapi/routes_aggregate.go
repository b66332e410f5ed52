package httpapi

import (
	"net/http"

	"pdpp/internal/core/reads"
	"pdpp/internal/core/stats"
	"pdpp/internal/serve/httpapi/queryparams"
	"pdpp/pkg/api"
)

// AggregateRoutes gives figures about records.
func AggregateRoutes(service *stats.Service) []Route {
	return []Route{{
		Name: "aggregate_records", Method: http.MethodGet, Path: "streams/{stream}/aggregate", Surface: Shared, Allow: readers,
		Audit:   reads.Refused(reads.OpAggregate),
		Summary: "Compute a figure, or count in groups, as the stream declares in query.aggregations. Owners may add filter[FIELD][OP].",
		Handler: Raw[api.AggregateQuery, api.Aggregation](func(r *Request) error { return aggregate(r, service) }),
	}, {
		Name: "get_connection_stats", Method: http.MethodGet, Path: connectionPath + "/stats",
		Summary: "Count one connection's records over time or by any field, and add a field up.",
		Handler: JSON(func(r *Request, query api.StatsQuery) (api.RecordStats, error) {
			return service.Stats(r.Context(), r.Caller, api.StatsRequest{StatsQuery: query, ConnectionIDs: []string{r.ConnectionID}})
		}),
	}, {
		Name: "get_stats", Method: http.MethodGet, Path: "stats",
		Summary: "Count the records of all connections, or those that a query finds, by time and by any field, and add a field up.",
		Handler: JSON(func(r *Request, request api.StatsRequest) (api.RecordStats, error) {
			return service.Stats(r.Context(), r.Caller, request)
		}),
	}}
}

func aggregate(r *Request, service *stats.Service) error {
	values, err := r.queryValues()
	if err != nil {
		return err
	}
	query := stats.AggregateQuery{Stream: r.Param("stream")}
	query.Filters = takeFilters(values)
	if err := queryparams.Decode(values, &query.AggregateQuery); err != nil {
		return err
	}
	answer, err := service.Aggregate(r.Context(), r.Caller, query)
	if err != nil {
		return err
	}
	answer.Links.Self = r.HTTP.URL.RequestURI()
	return r.Reply(answer)
}
