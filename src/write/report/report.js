/* exported typeLink */

// Runs the page: the searchable table of types, the keyboard, and the tables about the job.
//
// One type is *chosen* at a time. The treemap outlines it, and the diagram and the detail panel
// describe it. The statements at the end of this file start everything.

/** The table gets this many more rows whenever it is scrolled near its end. */
const ROWS_PER_BATCH = 150;
/** Deeper types are indented no further. */
const MAX_INDENT = 12;
/** The trail is the breadcrumb path above the treemap. A longer one loses its middle. */
const MAX_TRAIL_LENGTH = 6;

const typesByIri = new Map(types.map((type) => [type.iri, type]));
const treemap = new TypeMap(document.querySelector("canvas"), choose);
const searchBox = document.querySelector("input");
/**
 * `listed` has the types that match the search, in the order of the table.
 * @type {{order: string, listed: Type[], chosen: Type}}
 */
const view = { order: "tree", listed: [], chosen: null };

// In a notebook's frame, a bare fragment would lead to the notebook.
const pageUrl = location.href.split("#")[0];
/** The URL names the chosen type, so that links and Back work. @param {Tile} type */
const urlOf = (type) => `${pageUrl}#${new URLSearchParams({ type: type.iri })}`;
/** @param {Tile} type */
const typeLink = (type) => element("a", { href: urlOf(type) }, type.name);

/** Chooses a type, or only zooms if the tile is a group or the root. @param {Tile} tile */
function choose(tile) {
  if (tile.iri) {
    if (tile !== view.chosen) history.pushState(null, "", urlOf(tile));
    showChosen(typesByIri.get(tile.iri));
  }
  zoom(tile.children.length || !tile.parent ? tile : tile.parent, tile);
}

/** Chooses the type that the URL names, or else the first one. */
function followUrl() {
  const type = typesByIri.get(new URLSearchParams(location.hash.slice(1)).get("type"));
  if (type ?? types[0]) showChosen(type ?? types[0]);
  zoom(type ? (type.children.length ? type : type.parent) : rootTile, view.chosen);
}

/** Shows `root` in the treemap and in the trail. @param {Tile} root @param {Tile} chosen */
function zoom(root, chosen) {
  const path = [];
  for (let tile = root; tile; tile = tile.parent) path.push(tile);
  path.reverse();
  const shown = path.length > MAX_TRAIL_LENGTH
    ? [path[0], null, ...path.slice(2 - MAX_TRAIL_LENGTH)]
    : path;
  const steps = shown.map((tile) =>
    (tile ? element("button", { onclick: () => choose(tile) }, tile.name) : "…"));
  refill("trail", steps.flatMap((step) => [" › ", step]).slice(1));
  treemap.show(root, chosen);
}

/**
 * Replaces the children of an element, and keeps the focus in it if it was there.
 * @param {string} id @param {(Node | string)[]} children
 */
function refill(id, children) {
  const hadFocus = byId(id).contains(document.activeElement);
  byId(id).replaceChildren(...children);
  if (hadFocus) byId(id).focus({ preventScroll: true });
}

/** @param {Type} type */
function showChosen(type) {
  view.chosen = type;
  document.title = `${type.name} – statix report`;
  for (const [index, row] of [...byId("rows").children].entries()) {
    row.classList.toggle("chosen", view.listed[index] === type);
  }
  refill("detail", detail(type));
  byId("detail").scrollTop = 0;
  refill("diagram", diagram(type));
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const searching = event.target === searchBox;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const inList = searching || event.target === document.body ||
    byId("scroller").contains(document.activeElement);
  if (event.key === "/" && !searching) searchBox.select();
  else if (event.key === "Escape") choose(treemap.root.parent ?? rootTile);
  else if (event.key === "Enter" && searching) goToRow(0);
  else if (step && inList) goToRow(searching ? 0 : view.listed.indexOf(view.chosen) + step);
  else return;
  event.preventDefault();
}

/** Chooses the type in a row of the table, and focuses that row. @param {number} index */
function goToRow(index) {
  if (!view.listed[index]) return;
  while (byId("rows").children.length <= index) addRows();
  choose(view.listed[index]);
  byId("rows").children[index].querySelector("button").focus();
}

/** Appends the next batch of rows to the table. */
function addRows() {
  const rows = byId("rows");
  const first = rows.children.length;
  for (const type of view.listed.slice(first, first + ROWS_PER_BATCH)) {
    const name = element("td", {}, element("button", {}, type.name));
    // Only the full list is in the order of the tree, so only that is indented.
    const indent = view.listed === types ? Math.min(type.depth, MAX_INDENT) : 0;
    name.style.paddingLeft = `${8 + 18 * indent}px`;
    /** @param {string} text */
    const numberCell = (text) => element("td", { className: "number" }, text ?? "");
    const className = type === view.chosen ? "chosen" : "";
    rows.append(element("tr", { className, onclick: () => choose(type) },
      name, numberCell(formatCount(type.instances)),
      element("td", {}, type.class?.name ?? element("span", { className: "badge" }, "new")),
      numberCell(type.class?.precision.toFixed(2)), numberCell(type.class?.recall.toFixed(2))));
  }
}

/**
 * Ranks the matches of a search: first a type whose name or IRI is the query, then those whose
 * names contain it, and then all others.
 * @param {Type[]} matches @param {string} query
 */
function bestFirst(matches, query) {
  const exact = [];
  const inName = [];
  const elsewhere = [];
  for (const type of matches) {
    const name = type.name.toLowerCase();
    if (name === query || type.iri.toLowerCase() === query) exact.push(type);
    else if (name.includes(query)) inName.push(type);
    else elsewhere.push(type);
  }
  return exact.concat(inName, elsewhere);
}

/** Says so if the page had no room for all the properties and classes of some types. */
function showOmissions() {
  const abridged = types.filter((type) =>
    type.propertyFields.length < type.propertyCount || type.classes.length < type.classCount);
  if (!abridged.length) return;
  byId("omissions").textContent =
    `Every type is listed. To keep this page small, ${formatCount(abridged.length)} of them ` +
    "show only their commonest properties, classes and links, and may show fewer examples. " +
    "The search and the diagram know only those. The .json output has the rest.";
}

/** All the text that a search looks through for a type. It is made once. @param {Type} type */
function searchText(type) {
  type.searchText ??= [
    type.name, type.iri, type.class?.iri, type.class?.name, ...type.distinctive,
    ...searchedTerms(type).flatMap(({ iri, name }) => [iri, name]),
  ].join(" ").toLowerCase();
  return type.searchText;
}

/** Fills the table with the types that match every word in the search box. */
function search() {
  const query = searchBox.value.toLowerCase().trim();
  const queryWords = query.split(/\s+/);
  /** @param {Type} type */
  const isMatch = (type) => queryWords.every((word) => searchText(type).includes(word));
  view.listed = query ? bestFirst(types.filter(isMatch), query) : types;
  if (view.order === "size") {
    view.listed = [...view.listed].sort((left, right) => right.instances - left.instances);
  }
  byId("found").textContent =
    `${formatCount(view.listed.length)} of ${formatCount(types.length)} types`;
  byId("rows").replaceChildren();
  byId("scroller").scrollTop = 0;
  addRows();
}

/** Adds a figure to the header. @param {number} number @param {string} name */
function addTotal(number, name) {
  byId("totals").append(element("li", {}, element("b", {}, formatCount(number)), ` ${name}`));
}

function showTotals() {
  addTotal(stats.triples, "triples");
  addTotal(stats.instances, "instances");
  addTotal(stats.types, "types");
  addTotal(types.filter((type) => !type.class).length, "new");
  addTotal(stats.skipped, "lines skipped");
  if (stats.failed) addTotal(stats.failed, "files not read whole");
}

/** Lists the lines and files of the input that could not be read. */
function showSkippedInput() {
  const section = byId("skipped");
  /** @param {unknown[]} rows @param {number} total */
  const noteIfCut = (rows, total) =>
    (rows.length < total ? [hint(`The first ${rows.length} are listed.`)] : []);
  section.append(element("p", {},
    `Documents read: ${formatCount(stats.documents)}. ` +
    `Lines skipped: ${formatCount(stats.skipped)}. ` +
    `Lines mended: ${formatCount(stats.mended)}. ` +
    `Files passed over: ${formatCount(stats.passed_over)}.`));
  if (stats.dropped) {
    section.append(element("p", {},
      `JSON-LD statements whose keys no context maps: ${formatCount(stats.dropped)}.`));
  }
  if (stats.failed) {
    const titles = ["Not read whole", "Why", "Statements kept"];
    const rows = stats.failed_files.map((failure) =>
      [failure.file, failure.reason, formatCount(failure.triples_kept)]);
    section.append(table(titles, rows, 2), ...noteIfCut(rows, stats.failed));
  }
  if (stats.skipped) {
    const rows = stats.skipped_lines.map(({ file, line, reason, excerpt }) =>
      [`${file}:${line}`, reason, excerpt]);
    section.append(table(["Line", "Why", "Text"], rows), ...noteIfCut(rows, stats.skipped));
  }
  if (stats.passed_over) {
    const rows = stats.passed_over_files.map(({ file, reason }) => [file, reason]);
    section.append(table(["File", "What it is"], rows), ...noteIfCut(rows, stats.passed_over));
  }
}

function showResources() {
  const rows = stats.stages.map((stage) => [
    stage.name, `${stage.seconds.toFixed(2)} s`,
    formatBytes(stage.peak_memory_bytes), formatBytes(stage.peak_disk_bytes),
  ]);
  const limits = `Threads: ${stats.threads}. Memory budget: ${formatBytes(stats.memory_bytes)}.`;
  byId("resources").append(
    element("p", {}, limits), table(["Stage", "Time", "Peak memory", "Peak disk"], rows, 1));
}

searchBox.addEventListener("input", search);
addEventListener("keydown", onKey);
addEventListener("hashchange", followUrl);
byId("scroller").addEventListener("scroll", () => {
  const scroller = byId("scroller");
  if (scroller.scrollTop + 2 * scroller.clientHeight > scroller.scrollHeight) addRows();
});
for (const button of document.querySelectorAll("[data-order]")) {
  button.addEventListener("click", () => {
    view.order = button.getAttribute("data-order");
    search();
  });
}
showTotals();
showViolations();
showSkippedInput();
showResources();
showOmissions();
search();
if (!types.length) byId("detail").append(element("p", {}, "No types were found."));
followUrl();
