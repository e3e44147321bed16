/* exported typeLink */

/**
 * An entry of the .json output, with its place in the tree and among the links.
 * @typedef {{iri: string, name: string, instances: number}} Count
 * @typedef {Count & {
 *   direction: string, values?: {kind: string, datatype?: string}[], triples?: number, max_count?: number,
 *   targets?: {type: string, links: number}[], common_values?: {value: string, name: string, instances: number}[], ties: Tie[]
 * }} Property
 * @typedef {Tile & {
 *   new: boolean, class?: Count & {source: "stated" | "linked" | "profile", precision: number, recall: number},
 *   parents: string[], distinctive: string[], property_count: number, properties: Property[], stated_classes: Count[],
 *   examples: string[], example_labels: string[], depth: number, text?: string,
 *   supertypes: Type[], subtypes: Type[], above: Set<Type>, sources: Map<string, Tie[]>
 * }} Type
 * @typedef {{
 *   [count in "triples" | "instances" | "types" | "documents" | "skipped" | "mended" | "passed_over" | "failed" | "dropped" | "threads" | "memory_bytes"]: number
 * } & {
 *   skipped_lines: {file: string, line: number, reason: string, excerpt: string}[],
 *   failed_files: {file: string, reason: string, triples_kept: number}[],
 *   passed_over_files: {file: string, reason: string}[],
 *   stages: {name: string, seconds: number, peak_memory_bytes: number, peak_disk_bytes: number}[]
 * }} Stats
 */

const PAGE_ROWS = 150;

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
  const supertypes = type.parents.map((iri) => byIri.get(iri));
  Object.assign(type, { supertypes, subtypes: [], above: new Set(supertypes.flatMap((own) => [own, ...own.above])), sources: new Map() });
  for (const above of supertypes) above.subtypes.push(type);
}
for (const type of [everything, ...types]) type.children.sort((a, b) => b.instances - a.instances);
for (const type of types) {
  for (const property of type.properties) {
    property.ties = (property.targets ?? []).map(({ type: iri, links }) => ({ type: byIri.get(iri), links, property }));
    for (const { type: target, links } of property.ties) {
      if (!target.sources.has(property.iri)) target.sources.set(property.iri, []);
      target.sources.get(property.iri).push({ type, links, property });
    }
  }
}

const map = new TypeMap(document.querySelector("canvas"), choose);
const searchBox = document.querySelector("input");
/** @type {{order: string, listed: Type[], chosen: Type}} */
const view = { order: "tree", listed: [], chosen: null };

// In a notebook's frame, a bare fragment would lead to the notebook.
const here = location.href.split("#")[0];
/** The chosen type lives in the URL, so it can be sent on, and Back works. @param {Tile} type */
const address = (type) => `${here}#${new URLSearchParams({ type: type.iri })}`;
/** @param {Tile} type */
const typeLink = (type) => make("a", { href: address(type) }, type.name);

/** @param {Tile} type */
function choose(type) {
  if (type.iri) {
    if (type !== view.chosen) history.pushState(null, "", address(type));
    describe(byIri.get(type.iri));
  }
  zoom(type.children.length || !type.up ? type : type.up, type);
}

function followAddress() {
  const type = byIri.get(new URLSearchParams(location.hash.slice(1)).get("type"));
  if (type ?? types[0]) describe(type ?? types[0]);
  zoom(type ? (type.children.length ? type : type.up) : everything, view.chosen);
}

/** @param {Tile} root @param {Tile} chosen */
function zoom(root, chosen) {
  const trail = [];
  for (let at = root; at; at = at.up) {
    const type = at;
    trail.unshift(" › ", make("button", { onclick: () => choose(type) }, type.name));
  }
  refill("trail", trail.slice(1));
  map.show(root, chosen);
}

/** Replaces what a part of the page holds, and keeps the focus there. @param {string} id @param {(Node | string)[]} children */
function refill(id, children) {
  const hadFocus = byId(id).contains(document.activeElement);
  byId(id).replaceChildren(...children);
  if (hadFocus) byId(id).focus({ preventScroll: true });
}

/** @param {Type} type */
function describe(type) {
  view.chosen = type;
  document.title = `${type.name} – statix report`;
  [...byId("rows").children].forEach((row, at) => row.classList.toggle("chosen", view.listed[at] === type));
  refill("detail", detail(type));
  byId("detail").scrollTop = 0;
  refill("diagram", diagram(type));
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const searching = event.target === searchBox;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const inList = searching || event.target === document.body || byId("scroller").contains(document.activeElement);
  if (event.key === "/" && !searching) searchBox.select();
  else if (event.key === "Escape") choose(map.root.up ?? everything);
  else if (event.key === "Enter" && searching) goToRow(0);
  else if (step && inList) goToRow(searching ? 0 : view.listed.indexOf(view.chosen) + step);
  else return;
  event.preventDefault();
}

/** @param {number} at */
function goToRow(at) {
  if (!view.listed[at]) return;
  while (byId("rows").children.length <= at) addRows();
  choose(view.listed[at]);
  byId("rows").children[at].querySelector("button").focus();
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
      make("td", {}, type.new ? make("span", { className: "badge" }, "new") : type.class.name),
      number(type.class?.precision.toFixed(2)), number(type.class?.recall.toFixed(2))));
  }
}

function search() {
  const words = searchBox.value.toLowerCase().split(/\s+/).filter(Boolean);
  /** @param {Type} type */
  const text = (type) => (type.text ??=
    [type.name, type.iri, type.class?.iri, ...type.distinctive, ...[...type.properties, ...type.stated_classes].flatMap(({ iri, name }) => [iri, name])].join(" ").toLowerCase());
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
  const some = (shown, all) => (shown.length < all ? [hint(`The first ${shown.length} are listed.`)] : []);
  byId("skipped").append(make("p", {},
    `Documents read: ${count(stats.documents)}. Lines skipped: ${count(stats.skipped)}. ` +
    `Lines mended: ${count(stats.mended)}. Files passed over: ${count(stats.passed_over)}.`));
  if (stats.dropped) byId("skipped").append(make("p", {}, `JSON-LD statements whose keys no context maps: ${count(stats.dropped)}.`));
  if (stats.failed) {
    const rows = stats.failed_files.map((own) => [own.file, own.reason, count(own.triples_kept)]);
    byId("totals").append(make("li", {}, make("b", {}, count(stats.failed)), " files not read whole"));
    byId("skipped").append(table(["Not read whole", "Why", "Statements kept"], rows, 2), ...some(rows, stats.failed));
  }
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

searchBox.addEventListener("input", search);
addEventListener("keydown", onKey);
addEventListener("hashchange", followAddress);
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
if (!types.length) byId("detail").append(make("p", {}, "No types were found."));
followAddress();
