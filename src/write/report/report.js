/* exported typeLink */

const PAGE_ROWS = 150;
/** Deeper types are indented no further, and a longer trail loses its middle. */
const DEEPEST_INDENT = 12;
const LONGEST_TRAIL = 6;

const byIri = new Map(types.map((type) => [type.iri, type]));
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
  const path = [];
  for (let at = root; at; at = at.up) path.push(at);
  path.reverse();
  const shown = path.length > LONGEST_TRAIL ? [path[0], null, ...path.slice(2 - LONGEST_TRAIL)] : path;
  const steps = shown.map((type) => (type ? make("button", { onclick: () => choose(type) }, type.name) : "…"));
  refill("trail", steps.flatMap((step) => [" › ", step]).slice(1));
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
    name.style.paddingLeft = `${8 + (view.listed === types ? 18 * Math.min(type.depth, DEEPEST_INDENT) : 0)}px`;
    /** @param {string} text */
    const number = (text) => make("td", { className: "number" }, text ?? "");
    rows.append(make("tr", { className: type === view.chosen ? "chosen" : "", onclick: () => choose(type) },
      name, number(count(type.instances)),
      make("td", {}, type.class?.name ?? make("span", { className: "badge" }, "new")),
      number(type.class?.precision.toFixed(2)), number(type.class?.recall.toFixed(2))));
  }
}

/** The type that has the query as its name or IRI, those with it in their names, and the rest. @param {Type[]} found @param {string} query */
function bestFirst(found, query) {
  /** @type {Type[][]} */
  const [exact, inName, elsewhere] = [[], [], []];
  for (const type of found) {
    const name = type.name.toLowerCase();
    if (name === query || type.iri.toLowerCase() === query) exact.push(type);
    else (name.includes(query) ? inName : elsewhere).push(type);
  }
  return exact.concat(inName, elsewhere);
}

function showOmissions() {
  const abridged = types.filter((type) => type.propertyFields.length < type.propertyCount || type.classes.length < type.classCount);
  if (!abridged.length) return;
  byId("omissions").textContent =
    `Every type is listed. To keep this page small, ${count(abridged.length)} of them show only their commonest properties, ` +
    "classes and links, and may show fewer examples. The search and the diagram know only those. The .json output has the rest.";
}

function search() {
  const query = searchBox.value.toLowerCase().trim();
  const wanted = query.split(/\s+/);
  /** @param {Type} type */
  const text = (type) => (type.text ??=
    [type.name, type.iri, type.class?.iri, type.class?.name, ...type.distinctive,
      ...searchedTerms(type).flatMap(({ iri, name }) => [iri, name])].join(" ").toLowerCase());
  view.listed = query ? bestFirst(types.filter((type) => wanted.every((word) => text(type).includes(word))), query) : types;
  if (view.order === "size") view.listed = [...view.listed].sort((a, b) => b.instances - a.instances);
  byId("found").textContent = `${count(view.listed.length)} of ${count(types.length)} types`;
  byId("rows").replaceChildren();
  byId("scroller").scrollTop = 0;
  addRows();
}

function showInput() {
  /** @type {[string, number][]} */
  const totals = [["triples", stats.triples], ["instances", stats.instances], ["types", stats.types],
    ["new", types.filter((type) => !type.class).length], ["lines skipped", stats.skipped]];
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
showOmissions();
search();
if (!types.length) byId("detail").append(make("p", {}, "No types were found."));
followAddress();
