// The Grafana dashboards, as code. `npm run dashboards` writes them to ./dashboards.
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { VizLegendOptionsBuilder } from "@grafana/grafana-foundation-sdk/common";
import {
  DashboardBuilder,
  DashboardLinkBuilder,
  DatasourceVariableBuilder,
  QueryVariableBuilder,
  ThresholdsConfigBuilder,
} from "@grafana/grafana-foundation-sdk/dashboard";
import { DataqueryBuilder } from "@grafana/grafana-foundation-sdk/prometheus";
import { PanelBuilder as Stat } from "@grafana/grafana-foundation-sdk/stat";
import { PanelBuilder as Table } from "@grafana/grafana-foundation-sdk/table";
import { PanelBuilder as Graph } from "@grafana/grafana-foundation-sdk/timeseries";
import * as units from "@grafana/grafana-foundation-sdk/units";

/** A Grafana variable, in the form that can carry a field or a format. */
const slot = (name) => `\${${name}}`;
const DATASOURCE = { type: "prometheus", uid: slot("datasource") };
const ON_TIME_RANGE_CHANGE = 2;

const COLORS = { exceeded: "red", "at-risk": "orange", unknown: "blue", within: "green" };

/** Plain text, or `color` from 1 up. Grafana's own thresholds are green under 80 and red from there, whatever is shown. */
const thresholds = (color) =>
  new ThresholdsConfigBuilder()
    .mode("absolute")
    .steps([{ value: null, color: "text" }, ...(color ? [{ value: 1, color }] : [])]);

/** `queries` maps legends to PromQL. */
function panel(Builder, title, unit, span, queries) {
  const targets = Object.entries(queries).map(([legend, expression], i) => {
    const query = new DataqueryBuilder().expr(expression).refId("ABCD"[i]).legendFormat(legend);
    if (Builder === Graph) return query.range();
    return Builder === Table ? query.instant().format("table") : query.instant();
  });
  // A table's other fields are labels, and Grafana would show the vehicle 17 as 1700%.
  const made = new Builder()
    .title(title)
    .unit(Builder === Table ? "string" : unit)
    .datasource(DATASOURCE)
    .span(span)
    .height(Builder === Stat ? 4 : 9)
    .targets(targets)
    .thresholds(thresholds());
  if (Builder === Graph)
    made.legend(new VizLegendOptionsBuilder().showLegend(true).displayMode("list").placement("bottom"));
  return Builder === Table
    ? made
        .overrideByName("Value", [{ id: "unit", value: unit }])
        .withTransformation({ id: "organize", options: { excludeByName: { Time: true } } })
    : made;
}

function dashboard(name, title, variables, panels) {
  const made = new DashboardBuilder(`tailbound: ${title}`)
    .uid(`tailbound-${name}`)
    .tags(["tailbound"])
    .refresh("30s")
    .time({ from: "now-3h", to: "now" })
    .link(new DashboardLinkBuilder("tailbound").type("dashboards").tags(["tailbound"]).keepTime(true))
    .withVariable(new DatasourceVariableBuilder("datasource").label("Data source").type("prometheus"));
  for (const label of variables) {
    const query = `label_values(tailbound_extrapolation_ratio, ${label})`;
    made.withVariable(
      new QueryVariableBuilder(label).datasource(DATASOURCE).query(query).refresh(ON_TIME_RANGE_CHANGE).sort(3),
    );
  }
  for (const each of panels) made.withPanel(each);
  return made.build();
}

/** A stream moves between instances, so every query drops the instance's labels. None merges two releases. */
const of = (metric, filter, by = "vehicle, context, axis") =>
  `max by (${by}, release) (tailbound_${metric}{${filter}})`;

/** A metric's name ends in the unit of its axis. This takes whichever there is, with that ending as the label `unit`. */
const sized = (metric, filter, by = "vehicle, context, axis") =>
  `max by (${by}, release, unit) (label_replace({__name__=~"tailbound_${metric}_(meters|degrees|ratio)", ${filter}}, "unit", "$1", "__name__", ".*_(.*)"))`;

/** A graph of such queries. Grafana picks a series' unit by its name, so each legend ends in it. */
const sizeGraph = (title, span, queries) =>
  panel(
    Graph,
    title,
    units.Meter,
    span,
    Object.fromEntries(Object.entries(queries).map(([legend, query]) => [`${legend} {{release}} ({{unit}})`, query])),
  )
    .overrideByRegexp("/.*\\(degrees\\)$/", [{ id: "unit", value: "degree" }])
    .overrideByRegexp("/.*\\(ratio\\)$/", [{ id: "unit", value: "suffix:×" }]);

const LEVEL = 'axis="$axis", period="$period"';
const VEHICLES = `vehicle!="", ${LEVEL}`;
const nearness = (filter, by) =>
  `${sized("return_level_upper_with_margin", filter, by)} / ignoring (unit) ${sized("limit", filter, by)}`;
const named = (byContext) => `label_replace(${byContext}, "context", "(fleet)", "context", "")`;
const pooled = (metric, filter) => named(sized(metric, `vehicle="", ${filter}`, "context, group"));

const vehicleLink = [
  "/d/tailbound-vehicle?",
  `var-vehicle=${slot("__data.fields.vehicle:percentencode")}`,
  ...["datasource", "axis", "period"].map((name) => `&${slot(`${name}:queryparam`)}`),
].join("");
const linked = (table) =>
  table
    .overrideByName("vehicle", [{ id: "links", value: [{ title: "Open this vehicle", url: vehicleLink }] }])
    .withTransformation({ id: "sortBy", options: { sort: [{ field: "Value", desc: true }] } });

const fleet = dashboard(
  "fleet",
  "fleet",
  ["axis", "period"],
  [
    ...Object.entries({ exceeded: "Exceeded", "at-risk": "At risk", unknown: "No verdict", within: "Within" }).map(
      ([verdict, title]) =>
        panel(Stat, `Streams: ${title}`, units.Short, 6, {
          [title]: `sum(tailbound_streams{verdict="${verdict}"})`,
        }).thresholds(thresholds(COLORS[verdict])),
    ),
    linked(
      panel(Table, "Vehicles nearest their limit: bound with margin over limit", units.PercentUnit, 12, {
        share: `topk(25, ${nearness(VEHICLES, "vehicle")})`,
      }),
    ),
    linked(
      panel(Table, "Vehicles that are not within", units.Short, 12, {
        state: `${of("verdict", `${VEHICLES}, verdict!="within"`, "vehicle, verdict")} == 1`,
      }),
    ),
    sizeGraph("Bound and limit by context and group", 12, {
      "{{context}} {{group}}": pooled("return_level_upper_with_margin", LEVEL),
      "{{context}} {{group}} limit": pooled("limit", LEVEL),
    }),
    sizeGraph("Largest error by context and group", 12, {
      "{{context}} {{group}}": pooled("largest_error", 'axis="$axis"'),
    }),
    sizeGraph("95th percentile by context and group", 12, {
      "{{context}} {{group}}": pooled("error_percentile", 'axis="$axis", percentile="95"'),
    }),
    linked(
      panel(Table, "Vehicles with most driving unmeasured", units.PercentUnit, 12, {
        share: `topk(25, 1 - ${of("measured_ratio", 'vehicle!="", axis="$axis"', "vehicle")})`,
      }),
    ),
    panel(Graph, "Distance in the window, by context", units.Meter, 8, {
      "{{context}} {{group}} {{release}}": named(
        of("window_driven_meters", 'vehicle="", axis="$axis"', "context, group"),
      ),
    }).min(0),
    linked(
      panel(Table, "Driving needed to be within", units.Seconds, 8, {
        needed: `topk(25, ${of("driving_needed_seconds", VEHICLES, "vehicle")})`,
      }),
    ),
    linked(
      panel(Table, "Vehicles that have passed a limit: excursions, ever", units.Short, 8, {
        passes: `topk(25, ${of("stream_limits_passed_total", 'axis="$axis"', "vehicle")} > 0)`,
      }),
    ),
  ],
);

const ONE = 'vehicle="$vehicle", axis="$axis"';
const ONE_LEVEL = `${ONE}, period="$period"`;

/** For a panel whose series are named by verdict. */
const coloredByVerdict = (stat) =>
  Object.entries(COLORS).reduce(
    (made, [verdict, fixedColor]) =>
      made.overrideByRegexp(`/^${verdict}( |$)/`, [{ id: "color", value: { mode: "fixed", fixedColor } }]),
    stat,
  );

const vehicle = dashboard(
  "vehicle",
  "vehicle",
  ["vehicle", "axis", "period"],
  [
    coloredByVerdict(
      panel(Stat, "Verdict", units.Short, 8, {
        "{{verdict}} {{release}}": `${of("verdict", ONE_LEVEL, "verdict")} == 1`,
      }).textMode("name"),
    ),
    panel(Stat, "Status and reasons", units.Short, 8, {
      "{{status}}{{reason}} {{release}}": `${of("stream_status", ONE, "status")} or ${of("stream_reason", ONE, "reason")}`,
    }).textMode("name"),
    panel(Stat, "Period as a multiple of the data", units.Short, 8, {
      "extrapolation {{release}}": of("extrapolation_ratio", ONE_LEVEL),
    }),
    sizeGraph("Bound, limit and largest error", 24, {
      "bound with margin": sized("return_level_upper_with_margin", ONE_LEVEL),
      "if driving stays like this": sized("return_level_upper", ONE_LEVEL),
      estimate: sized("return_level_estimate", ONE_LEVEL),
      limit: sized("limit", ONE_LEVEL),
      "largest error": sized("largest_error", ONE),
    })
      .min(0)
      .description(
        "Within needs the bound with margin to be under the limit. The one without decides at-risk. Both have gaps where they were not trusted.",
      ),
    panel(Graph, "Excursions over the limit in an hour of driving", "sci", 12, {
      "upper bound {{release}}": of("limit_hourly_rate_upper", ONE_LEVEL),
      "estimate {{release}}": of("limit_hourly_rate_estimate", ONE_LEVEL),
    }).min(0),
    panel(Graph, "Excursions over a limit, ever", units.Short, 12, {
      "passes {{release}}": of("stream_limits_passed_total", ONE),
    }).min(0),
    panel(Graph, "Distance in the window", units.Meter, 12, { "driven {{release}}": of("window_driven_meters", ONE) })
      .min(0)
      .description("Empty where the messages have no speed, odometer or position."),
    panel(Graph, "Driving needed to be within", units.Seconds, 12, {
      "needed {{release}}": of("driving_needed_seconds", ONE_LEVEL),
    })
      .min(0)
      .description("Empty once it is within, and where no amount of such driving is expected to make it so."),
    sizeGraph("Percentiles", 8, { "{{percentile}}% under": sized("error_percentile", ONE, "percentile") }).min(0),
    panel(Graph, "The account of time", units.Seconds, 8, {
      "{{kind}} {{release}}": of("window_time_seconds", ONE, "kind"),
      "longest outage {{release}}": of("longest_outage_seconds", ONE),
    }).min(0),
    panel(Graph, "Share of the driving that is measured", units.PercentUnit, 8, {
      "measured {{release}}": of("measured_ratio", ONE),
    }),
    panel(Graph, "Shape", units.Short, 8, { "shape {{release}}": of("tail_shape", ONE) }),
    panel(Graph, "Extremal index", units.Short, 8, { "index {{release}}": of("extremal_index", ONE) }).min(0),
    panel(Graph, "Excursions above earlier bounds", units.Short, 8, {
      "observed {{release}}": of("bound_excursions_total", ONE_LEVEL),
      "expected {{release}}": of("bound_expected_excursions_total", ONE_LEVEL),
    }),
  ],
);

const rate = (metric, by = "") => `sum by (${by}) (rate(tailbound_${metric}[$__rate_interval]))`;

const pipeline = dashboard(
  "pipeline",
  "pipeline health",
  [],
  [
    panel(Graph, "Samples", units.CountsPerSecond, 8, {
      valid: rate("samples_total"),
      invalid: rate("invalid_samples_total"),
      excluded: rate("excluded_samples_total"),
    }),
    panel(Graph, "Consumer lag, in messages", units.Short, 8, {
      "partition {{partition}}": "max by (partition) (tailbound_consumer_lag_messages)",
    }),
    panel(Graph, "Dead letters and caps hit", units.CountsPerSecond, 8, {
      "dead letters": rate("dead_letters_total"),
      "{{cap}}": rate("cap_hits_total", "cap"),
    }),
    panel(Graph, "Fits", units.CountsPerSecond, 8, {
      "{{result}}": rate("fits_total", "result"),
      superseded: rate("superseded_refits_total"),
    }),
    panel(Graph, "Time of a fit", units.Seconds, 8, {
      "95th percentile": `histogram_quantile(0.95, ${rate("fit_duration_seconds_bucket", "le")})`,
    }),
    panel(Graph, "Age of the newest result", units.Seconds, 8, {
      age: "time() - max(tailbound_last_refit_timestamp_seconds)",
    }),
    panel(Graph, "Checkpoints", units.BytesPerSecondIEC, 8, { written: rate("checkpoint_bytes_total") }),
    panel(Graph, "CPU", units.PercentUnit, 8, { "{{instance}}": rate("process_cpu_seconds_total", "instance") }),
    panel(Graph, "Memory", units.BytesIEC, 8, {
      "{{instance}}": "max by (instance) (tailbound_process_resident_memory_bytes)",
    }),
  ],
);

export const DASHBOARDS = { fleet, vehicle, pipeline };

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [name, built] of Object.entries(DASHBOARDS)) {
    writeFileSync(new URL(`dashboards/${name}.json`, import.meta.url), `${JSON.stringify(built, null, 2)}\n`);
  }
}
