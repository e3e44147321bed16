/**
 * An entry of the .json output, with its place in the tree.
 * @typedef {{iri: string, instances: number}} Count
 * @typedef {Count & {direction: string, values?: {kind: string, datatype?: string}[]}} Property
 * @typedef {Tile & {
 *   new: boolean, class?: {iri: string, source: "stated" | "linked" | "profile", precision: number, recall: number},
 *   parents: string[], property_count: number, properties: Property[], stated_classes: Count[],
 *   examples: string[], depth: number, text?: string
 * }} Type
 * @typedef {{
 *   [count in "triples" | "instances" | "types" | "documents" | "skipped" | "mended" | "passed_over" | "threads" | "memory_bytes"]: number
 * } & {
 *   skipped_lines: {file: string, line: number, reason: string, excerpt: string}[],
 *   passed_over_files: {file: string, reason: string}[],
 *   stages: {name: string, seconds: number, peak_memory_bytes: number, peak_disk_bytes: number}[]
 * }} Stats
 */

const PAGE_ROWS = 150;
/** @param {string} id */
const byId = (id) => document.getElementById(id);
/** @param {number} number */
const count = (number) => number.toLocaleString("en");
/** @param {string} iri */
const localName = (iri) => iri.replace(/[/#:]+$/, "").split(/[/#]/).pop() || iri;

/** @param {number} bytes */
function size(bytes) {
  const power = Math.floor(Math.log2(Math.max(bytes, 1)) / 10);
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power]}`;
}

// Strings among the children become text nodes, so nothing from the data is ever markup.
/** @param {string} tag @param {object} properties @param {(Node | string)[]} children */
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @param {string[]} titles @param {string[][]} rows */
function table(titles, rows, firstNumber = Infinity) {
  /** @param {string} tag @param {string[]} texts */
  const cells = (tag, texts) => texts.map((text, at) => make(tag, { className: at >= firstNumber ? "number" : "" }, text));
  return make("table", {}, make("tr", {}, ...cells("th", titles)), ...rows.map((row) => make("tr", {}, ...cells("td", row))));
}

/** @type {Stats} */
const stats = JSON.parse(byId("stats").textContent);
/** @type {Type[]} */
const types = byId("types").textContent.split("\n").filter(Boolean).map((line) => JSON.parse(line));
/** @type {Tile & {depth: number}} */
const everything = { name: "All types", instances: 0, children: [], depth: -1 };
const byIri = new Map(types.map((type) => [type.iri, type]));
for (const type of types) {
  const up = byIri.get(type.parents[0]) ?? everything;
  Object.assign(type, { up, children: [], depth: up.depth + 1, hue: up.hue ?? (212 + 137.5 * up.children.length) % 360 });
  up.children.push(type);
}
for (const type of [everything, ...types]) type.children.sort((a, b) => b.instances - a.instances);

const map = new TypeMap(document.querySelector("canvas"), choose);
/** @param {Tile} type */
const link = (type) => make("button", { onclick: () => choose(type) }, type.name);
/** @type {{order: string, listed: Type[], chosen: Type}} */
const view = { order: "tree", listed: [], chosen: null };

/** @param {Tile} type */
function choose(type) {
  zoom(type.children.length || !type.up ? type : type.up, type);
  if (type.iri) describe(byIri.get(type.iri));
}

/** @param {Tile} root @param {Tile} chosen */
function zoom(root, chosen) {
  const trail = [];
  for (let at = root; at; at = at.up) trail.unshift(" › ", link(at));
  byId("trail").replaceChildren(...trail.slice(1));
  map.show(root, chosen);
}

/** @param {string} label @param {string} title @param {number} part @param {number} whole */
function share(label, title, part, whole, className = "") {
  const fill = make("div", { className: `fill ${className}` });
  fill.style.width = `${(100 * part) / whole}%`;
  const percent = part === whole ? "100" : part < whole / 100 ? "<1" : Math.min(99, Math.round((100 * part) / whole));
  const bar = make("div", { className: "track" }, fill);
  return make("div", { className: "share", title: `${title}\n${count(part)} instances` },
    make("span", {}, label), bar, make("span", { className: "number" }, `${percent}%`));
}

/** @param {Type} type */
function describe(type) {
  view.chosen = type;
  [...byId("rows").children].forEach((row, at) => row.classList.toggle("chosen", view.listed[at] === type));
  /** @param {string} title @param {Tile[]} related */
  const list = (title, related) => related.length
    ? [make("p", {}, title, ...related.slice(0, 30).flatMap((other) => [", ", link(other)]).slice(1), related.length > 30 ? ", …" : "")]
    : [];
  const basis = { stated: "the stated class", linked: "the linked class", profile: "by its properties the class" };
  const match = type.new
    ? [make("span", { className: "badge" }, "new"), " No class matches it."]
    : [`Matches ${basis[type.class.source]} `, make("b", { title: type.class.iri }, localName(type.class.iri)),
      ` with precision ${type.class.precision.toFixed(2)} and recall ${type.class.recall.toFixed(2)}.`];
  /** @param {Property} property */
  const property = ({ iri, direction, instances, values = [] }) => share(
    direction === "in" ? `is ${localName(iri)} of` : localName(iri),
    [iri, ...values.map((value) => value.datatype ?? value.kind)].join("\n"), instances, type.instances, direction);
  const unlisted = type.property_count - type.properties.length;
  /** @param {string} text */
  const hint = (text) => make("p", { className: "hint" }, text);
  byId("detail").replaceChildren(
    make("h2", {}, type.name),
    make("p", { className: "iri" }, type.iri),
    make("p", {}, `${count(type.instances)} instances. `, ...match),
    ...list("Subtype of ", type.parents.map((iri) => byIri.get(iri))),
    ...list("Subtypes: ", type.children),
    make("h3", {}, "Property coverage"),
    ...type.properties.map(property),
    unlisted ? hint(`and ${count(unlisted)} rarer ones, which the .json output lists`) : "",
    make("h3", {}, "Stated classes"),
    ...type.stated_classes.map(({ iri, instances }) => share(localName(iri), iri, instances, type.instances)),
    type.stated_classes.length ? "" : hint("None of its instances has one."),
    make("h3", {}, "Examples"),
    ...type.examples.map((example) => make("p", { className: "iri" }, example)));
}

function addRows() {
  const rows = byId("rows");
  for (const type of view.listed.slice(rows.children.length, rows.children.length + PAGE_ROWS)) {
    const name = make("td", {}, make("button", {}, type.name));
    name.style.paddingLeft = `${8 + (view.listed === types ? 18 * type.depth : 0)}px`;
    /** @param {string} text */
    const number = (text) => make("td", { className: "number" }, text ?? "");
    rows.append(make("tr", { className: type === view.chosen ? "chosen" : "", onclick: () => choose(type) },
      name, number(count(type.instances)),
      make("td", {}, type.new ? make("span", { className: "badge" }, "new") : localName(type.class.iri)),
      number(type.class?.precision.toFixed(2)), number(type.class?.recall.toFixed(2))));
  }
}

function search() {
  const words = document.querySelector("input").value.toLowerCase().split(/\s+/).filter(Boolean);
  /** @param {Type} type */
  const text = (type) => (type.text ??=
    [type.name, type.iri, type.class?.iri, ...[...type.properties, ...type.stated_classes].map(({ iri }) => iri)].join(" ").toLowerCase());
  view.listed = words.length ? types.filter((type) => words.every((word) => text(type).includes(word))) : types;
  if (view.order === "size") view.listed = [...view.listed].sort((a, b) => b.instances - a.instances);
  byId("found").textContent = `${count(view.listed.length)} of ${count(types.length)} types`;
  byId("rows").replaceChildren();
  byId("scroller").scrollTop = 0;
  addRows();
}

function showInput() {
  /** @type {[string, number][]} */
  const totals = [["triples", stats.triples], ["instances", stats.instances], ["types", stats.types],
    ["new", types.filter((type) => type.new).length], ["lines skipped", stats.skipped]];
  byId("totals").append(...totals.map(([name, number]) => make("li", {}, make("b", {}, count(number)), ` ${name}`)));
  /** @param {unknown[]} shown @param {number} all */
  const some = (shown, all) => (shown.length < all ? [make("p", { className: "hint" }, `The first ${shown.length} are listed.`)] : []);
  byId("skipped").append(make("p", {},
    `Documents read: ${count(stats.documents)}. Lines skipped: ${count(stats.skipped)}. ` +
    `Lines mended: ${count(stats.mended)}. Files passed over: ${count(stats.passed_over)}.`));
  if (stats.skipped) {
    const rows = stats.skipped_lines.map((bad) => [`${bad.file}:${bad.line}`, bad.reason, bad.excerpt]);
    byId("skipped").append(table(["Line", "Why", "Text"], rows), ...some(rows, stats.skipped));
  }
  if (stats.passed_over) {
    const rows = stats.passed_over_files.map((stray) => [stray.file, stray.reason]);
    byId("skipped").append(table(["File", "What it is"], rows), ...some(rows, stats.passed_over));
  }
  const stages = stats.stages.map((stage) =>
    [stage.name, `${stage.seconds.toFixed(2)} s`, size(stage.peak_memory_bytes), size(stage.peak_disk_bytes)]);
  byId("resources").append(make("p", {}, `Threads: ${stats.threads}. Memory budget: ${size(stats.memory_bytes)}.`),
    table(["Stage", "Time", "Peak memory", "Peak disk"], stages, 1));
}

byId("search").addEventListener("input", search);
byId("scroller").addEventListener("scroll", () => {
  const target = byId("scroller");
  if (target.scrollTop + 2 * target.clientHeight > target.scrollHeight) addRows();
});
for (const button of document.querySelectorAll("[data-order]")) {
  button.addEventListener("click", () => {
    view.order = button.getAttribute("data-order");
    search();
  });
}
showInput();
search();
if (types.length) describe(types[0]);
else byId("detail").append(make("p", {}, "No types were found."));
zoom(everything, view.chosen);
