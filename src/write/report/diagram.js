/* exported plainest, diagram */

/**
 * The links of one property between the chosen type and another.
 * @typedef {{type: Type, links: number, property: {iri: string, name: string}}} Tie
 */

const MOST_NEIGHBOURS = 7;
const MOST_LABELS = 2;
/** A subtype stands for its supertype if it has this share of the links. */
const NEARLY_ALL = 0.9;
/** Among many types, one with over this share of all instances says too little, and its subtypes stand for it. */
const BROAD = 0.3;
const MANY_TYPES = 200;

/**
 * A link to a subtype is one to its supertypes too. This keeps the lowest type that has nearly all of them.
 * @param {Tie[]} ties
 */
function plainest(ties) {
  if (ties.length < 2) return ties;
  const lineage = withSupertypes(ties.map((tie) => tie.type));
  const linksOf = new Map(ties.map((tie) => [tie.type, tie.links]));
  /** The most links that any type below has. @type {Map<Type, number>} */
  const mostBelow = new Map();
  for (const type of lineage.toReversed()) {
    const most = Math.max(linksOf.get(type) ?? 0, mostBelow.get(type) ?? 0);
    for (const above of type.supertypes) mostBelow.set(above, Math.max(most, mostBelow.get(above) ?? 0));
  }
  /** @param {Type} type */
  const isReplaced = (type) => mostBelow.has(type) &&
    (mostBelow.get(type) >= NEARLY_ALL * linksOf.get(type) || (types.length > MANY_TYPES && type.instances > stats.instances * BROAD));
  const kept = new Set();
  const covered = new Set();
  for (const type of lineage) {
    if (type.supertypes.some((above) => kept.has(above) || covered.has(above))) covered.add(type);
    else if (linksOf.has(type) && !isReplaced(type)) kept.add(type);
  }
  return ties.filter((tie) => kept.has(tie.type));
}

/** Some types and all above them, each after its supertypes. @param {Type[]} lowest */
function withSupertypes(lowest) {
  const found = new Set(lowest);
  for (const type of found) for (const above of type.supertypes) found.add(above);
  return [...found].sort((a, b) => a.number - b.number);
}

/** @template Key @param {Tie[]} ties @param {(tie: Tie) => Key} keyOf @returns {Tie[][]} */
function grouped(ties, keyOf) {
  const groups = new Map();
  for (const tie of ties) {
    if (!groups.has(keyOf(tie))) groups.set(keyOf(tie), []);
    groups.get(keyOf(tie)).push(tie);
  }
  return [...groups.values()];
}

/** The ties by the type at their other end, from the most links down. @param {Tie[][]} byProperty */
function neighbours(byProperty) {
  const byType = grouped(byProperty.flatMap(plainest).sort((a, b) => b.links - a.links), (tie) => tie.type);
  /** @param {Tie[]} ties */
  const total = (ties) => ties.reduce((sum, tie) => sum + tie.links, 0);
  return byType.sort((a, b) => total(b) - total(a));
}

/** @param {Type} type */
function node(type) {
  const box = typeLink(type);
  box.className = "node";
  box.title = type.name;
  box.style.setProperty("--hue", String(type.hue));
  box.replaceChildren(make("span", {}, type.name), make("small", {}, count(type.instances)));
  return box;
}

/** One side of the diagram: a row for each neighbour, with an arrow. @param {Tie[][]} all @param {string} side */
function column(all, side) {
  const isAbridged = byId("omissions").textContent !== "";
  const rows = all.slice(0, MOST_NEIGHBOURS).map((ties) => {
    const names = ties.slice(0, MOST_LABELS).map((tie) => tie.property.name).join(", ");
    const more = ties.length > MOST_LABELS ? ` +${ties.length - MOST_LABELS}` : "";
    const title = ties.map((tie) => `${tie.property.name}: ${count(tie.links)} links`).join("\n");
    const links = count(ties.reduce((sum, tie) => sum + tie.links, 0));
    const arrow = make("div", { className: "arrow", title }, make("span", {}, names + more), make("small", {}, links));
    return make("li", {}, ...(side === "from" ? [node(ties[0].type), arrow] : [arrow, node(ties[0].type)]));
  });
  const rest = all.length - rows.length;
  const note = rest ? `and ${count(rest)} more types` : rows.length ? "" : `No links ${side} any type${isAbridged ? " are listed" : ""}.`;
  return make("ul", { className: side, ariaLabel: `Links ${side}` }, ...rows, note ? make("li", { className: "rest" }, hint(note)) : "");
}

/** The chosen type between those that link to it and those that it links to. @param {Type} type */
function diagram(type) {
  const centre = make("div", { className: "node centre" }, make("span", {}, type.name), make("small", {}, count(type.instances)));
  centre.style.setProperty("--hue", String(type.hue));
  const outgoing = propertiesOf(type).map((property) => property.ties);
  const incoming = grouped(sourcesOf(type), (tie) => tie.property.iri);
  return [column(neighbours(incoming), "from"), centre, column(neighbours(outgoing), "to")];
}
