/* exported plainest, diagram */

/**
 * The links of one property between the chosen type and another.
 * @typedef {{type: Type, links: number, property?: Property}} Tie
 */

const MOST_NEIGHBOURS = 7;
const MOST_LABELS = 2;
/** A subtype stands for its supertype if it has this share of the links. */
const NEARLY_ALL = 0.9;

/**
 * A link to a subtype is one to its supertypes too. This keeps the lowest type that has nearly all of them.
 * @param {Tie[]} ties
 */
function plainest(ties) {
  const byType = new Map(ties.map((tie) => [tie.type, tie]));
  const replaced = new Set(ties.flatMap((tie) =>
    [...tie.type.above].filter((above) => tie.links >= NEARLY_ALL * (byType.get(above)?.links ?? Infinity))));
  const kept = new Set(ties.map((tie) => tie.type).filter((type) => !replaced.has(type)));
  return ties.filter(({ type }) => kept.has(type) && ![...type.above].some((above) => kept.has(above)));
}

/** The ties by the type at their other end, from the most links down. @param {Tie[][]} byProperty */
function neighbours(byProperty) {
  /** @type {Map<Type, Tie[]>} */
  const byType = new Map();
  for (const tie of byProperty.flatMap(plainest).sort((a, b) => b.links - a.links)) {
    if (!byType.has(tie.type)) byType.set(tie.type, []);
    byType.get(tie.type).push(tie);
  }
  /** @param {Tie[]} ties */
  const total = (ties) => ties.reduce((sum, tie) => sum + tie.links, 0);
  return [...byType.values()].sort((a, b) => total(b) - total(a));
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
  const rows = all.slice(0, MOST_NEIGHBOURS).map((ties) => {
    const names = ties.slice(0, MOST_LABELS).map((tie) => tie.property.name).join(", ");
    const more = ties.length > MOST_LABELS ? ` +${ties.length - MOST_LABELS}` : "";
    const title = ties.map((tie) => `${tie.property.name}: ${count(tie.links)} links`).join("\n");
    const links = count(ties.reduce((sum, tie) => sum + tie.links, 0));
    const arrow = make("div", { className: "arrow", title }, make("span", {}, names + more), make("small", {}, links));
    return make("li", {}, ...(side === "from" ? [node(ties[0].type), arrow] : [arrow, node(ties[0].type)]));
  });
  const rest = all.length - rows.length;
  const note = rest ? `and ${count(rest)} more types` : rows.length ? "" : `No links ${side} any type.`;
  return make("ul", { className: side, ariaLabel: `Links ${side}` }, ...rows, note ? make("li", { className: "rest" }, hint(note)) : "");
}

/** The chosen type between those that link to it and those that it links to. @param {Type} type */
function diagram(type) {
  const centre = make("div", { className: "node centre" }, make("span", {}, type.name), make("small", {}, count(type.instances)));
  centre.style.setProperty("--hue", String(type.hue));
  const outgoing = type.properties.map((property) => property.ties);
  return [column(neighbours([...type.sources.values()]), "from"), centre, column(neighbours(outgoing), "to")];
}
