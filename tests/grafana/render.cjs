// What Grafana would show in a panel, worked out by its own libraries.
// Reads a JSON list of {panel, series}, where `series` is InfluxDB's answer to the panel's query.
// Writes a JSON list that holds, for each panel, its columns, lines or tiles as {name, cells}.

globalThis.window = globalThis;
globalThis.navigator ??= { languages: ["en-US"] };
const { readFileSync } = require("node:fs");
const data = require("@grafana/data");
const schema = require("@grafana/schema");

const theme = data.createTheme();
const unchanged = (text) => text;
console.warn = (message) => {
  throw new Error(message); // Grafana only logs a transformation's mistakes.
};

// Grafana's application fills these two registries at start-up.
data.standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(data.standardTransformers))].map((transformation) => ({
    id: transformation.id,
    transformation,
  })),
);
const PROPERTIES = {
  color: data.identityOverrideProcessor,
  decimals: data.numberOverrideProcessor,
  displayName: data.displayNameOverrideProcessor,
  links: data.dataLinksOverrideProcessor,
  mappings: data.valueMappingsOverrideProcessor,
  max: data.numberOverrideProcessor,
  min: data.numberOverrideProcessor,
  noValue: data.stringOverrideProcessor,
  thresholds: data.thresholdsOverrideProcessor,
  unit: data.stringOverrideProcessor,
  "custom.cellOptions": data.identityOverrideProcessor,
  "custom.fillBelowTo": data.stringOverrideProcessor,
  "custom.fillOpacity": data.numberOverrideProcessor,
  "custom.hideFrom": data.identityOverrideProcessor,
  "custom.lineWidth": data.numberOverrideProcessor,
};
const fieldConfigRegistry = new data.FieldConfigOptionsRegistry(() =>
  Object.entries(PROPERTIES).map(([id, process]) => ({
    id,
    path: id.replace("custom.", ""),
    isCustom: id.startsWith("custom."),
    process,
    shouldApply: () => true,
  })),
);

function field(name, values, shownAs = name) {
  const known = values.find((value) => value != null);
  const type = name === "Time" ? "time" : typeof (known ?? 0);
  return { name, type, values, config: name === "Time" ? {} : { displayNameFromDS: shownAs } };
}

/** The frames that Grafana's InfluxDB data source makes of an answer. */
function framesOf(series, { resultFormat, alias }) {
  if (!series.length) return [];
  const [, ...columns] = series[0].columns;
  const column = (some, i) => some.flatMap(({ values }) => values.map((row) => row[i]));
  if (resultFormat === "table") {
    const tag = (key) => series.flatMap(({ tags, values }) => values.map(() => tags[key]));
    const fields = [
      field("Time", column(series, 0)),
      ...Object.keys(series[0].tags ?? {}).map((key) => field(key, tag(key))),
      ...columns.map((name, i) => field(name, column(series, i + 1))),
    ];
    return [data.createDataFrame({ name: series[0].name, fields })];
  }
  return series.flatMap((one) =>
    columns.map((label, i) => {
      const name = alias.replace(/\$col|\$tag_(\w+)/g, (_, key) => (key ? one.tags[key] : label));
      const value = { ...field("Value", column([one], i + 1), name), labels: one.tags };
      return data.createDataFrame({ name, fields: [field("Time", column([one], 0)), value] });
    }),
  );
}

/** Grafana ignores a property or a word that it does not know. Here that is an error. */
function checked(panel) {
  const { defaults = {}, overrides = [] } = panel.fieldConfig ?? {};
  const among = (words, word) => {
    if (!Object.values(words).includes(word)) throw new Error(`Grafana has no "${word}"`);
  };
  const properties = overrides.flatMap((rule) => rule.properties.map((x) => [x.id, x.value]));
  for (const [id, value] of [...Object.entries(defaults), ...properties]) {
    if (id !== "custom") among(Object.keys(PROPERTIES), id);
    if (id === "color") among(schema.FieldColorModeId, value.mode);
    if (id === "custom.cellOptions") among(schema.TableCellDisplayMode, value.type);
    if (id === "mappings") value.forEach(({ type }) => among(schema.MappingType, type));
    if (id === "thresholds") {
      among(schema.ThresholdsMode, value.mode);
      value.steps[0].value ??= -Infinity; // JSON cannot hold it.
    }
  }
  return { defaults, overrides };
}

function cell(display, coloured) {
  return {
    text: data.formattedValueToString(display),
    colour: coloured ? display.color.toLowerCase() : null,
  };
}

async function render({ panel, series }) {
  const fieldConfig = checked(panel);
  const transformed = await new Promise((next, error) =>
    data
      .transformDataFrame(panel.transformations ?? [], framesOf(series, panel.targets[0]))
      .subscribe({ next, error }),
  );
  const context = { fieldConfig, theme, timeZone: "utc", replaceVariables: unchanged };
  const frames = data.applyFieldOverrides({ ...context, data: transformed, fieldConfigRegistry });
  for (const { matcher } of frames.length ? fieldConfig.overrides : []) {
    const matches = data.getFieldMatcher(matcher);
    if (!frames.some((frame) => frame.fields.some((one) => matches(one, frame, frames))))
      throw new Error(`an override for ${matcher.options} matches nothing`);
  }
  if (panel.type === "stat") {
    const { reduceOptions, colorMode } = panel.options;
    const coloured = colorMode !== schema.BigValueColorMode.None;
    return data
      .getFieldDisplayValues({ ...context, data: frames, reduceOptions })
      .map(({ display }) => ({ name: display.title, cells: [cell(display, coloured)] }));
  }
  const isTable = panel.type === "table";
  return frames.flatMap((frame) =>
    frame.fields
      .filter(({ type }) => isTable || type !== data.FieldType.time)
      .map((one) => {
        const coloured = !isTable || Boolean(one.config.custom?.cellOptions);
        const values = one.values.filter((value) => isTable || value != null);
        return {
          name: data.getFieldDisplayName(one, frame, frames),
          cells: values.map((value) => cell(one.display(value), coloured)),
        };
      }),
  );
}

const failing = (job) => (error) => ({ error: `${job.panel.title}: ${error.message}` });
Promise.all(JSON.parse(readFileSync(0, "utf8")).map((job) => render(job).catch(failing(job)))).then(
  (panels) => process.stdout.write(JSON.stringify(panels)),
);
