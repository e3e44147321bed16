/* exported mostSpecific, diagram */

// Builds the diagram of links. The chosen type is in the middle, the types whose instances link to
// it are on the left, and the types that it links to are on the right.

/**
 * The number of links by one property between the chosen type and `type`.
 * @typedef {{type: Type, links: number, property: {iri: string, name: string}}} LinkCount
 */

/** Each side of the diagram shows at most this many types. */
const MAX_NEIGHBOURS = 7;
/** An arrow names at most this many properties. */
const MAX_LABELS = 2;
/** A subtype is shown in place of its supertype if it has this share of the supertype's links. */
const NEARLY_ALL = 0.9;
/** Among more than MANY_TYPES types, one with over this share of all instances says too little. */
const BROAD_SHARE = 0.3;
const MANY_TYPES = 200;

/**
 * Removes the redundant counts of one property. A link to a subtype also counts as a link to each
 * of its supertypes, so this keeps only the lowest type that has nearly all of those links.
 * @param {LinkCount[]} linkCounts
 */
function mostSpecific(linkCounts) {
  if (linkCounts.length < 2) return linkCounts;
  const hierarchy = withSupertypes(linkCounts.map(({ type }) => type));
  const linksOf = new Map(linkCounts.map(({ type, links }) => [type, links]));
  /** For each type, the most links that any type below it has. @type {Map<Type, number>} */
  const mostBelow = new Map();
  for (const type of hierarchy.toReversed()) {
    const most = Math.max(linksOf.get(type) ?? 0, mostBelow.get(type) ?? 0);
    for (const supertype of type.supertypes) {
      mostBelow.set(supertype, Math.max(most, mostBelow.get(supertype) ?? 0));
    }
  }
  /** @param {Type} type */
  const isTooBroad = (type) =>
    types.length > MANY_TYPES && type.instances > stats.instances * BROAD_SHARE;
  /** @param {Type} type */
  const yieldsToSubtypes = (type) => mostBelow.has(type) &&
    (mostBelow.get(type) >= NEARLY_ALL * linksOf.get(type) || isTooBroad(type));
  const kept = new Set();
  const belowKept = new Set();
  for (const type of hierarchy) {
    if (type.supertypes.some((supertype) => kept.has(supertype) || belowKept.has(supertype))) {
      belowKept.add(type);
    } else if (linksOf.has(type) && !yieldsToSubtypes(type)) {
      kept.add(type);
    }
  }
  return linkCounts.filter(({ type }) => kept.has(type));
}

/** Some types and all types above them, each after its supertypes. @param {Type[]} lowest */
function withSupertypes(lowest) {
  const reached = new Set(lowest);
  // The loop also visits the types that it adds to the set.
  for (const type of reached) {
    for (const supertype of type.supertypes) reached.add(supertype);
  }
  return [...reached].sort((left, right) => left.number - right.number);
}

/**
 * @template Key
 * @param {LinkCount[]} linkCounts @param {(linkCount: LinkCount) => Key} keyOf
 * @returns {LinkCount[][]}
 */
function groupBy(linkCounts, keyOf) {
  const groups = new Map();
  for (const linkCount of linkCounts) {
    const key = keyOf(linkCount);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(linkCount);
  }
  return [...groups.values()];
}

/** @param {LinkCount[]} linkCounts */
const totalLinks = (linkCounts) => linkCounts.reduce((sum, { links }) => sum + links, 0);

/**
 * Regroups the counts of each property by neighbouring type, from the most links down.
 * @param {LinkCount[][]} byProperty
 */
function groupByNeighbour(byProperty) {
  const sorted = byProperty.flatMap(mostSpecific).sort((left, right) => right.links - left.links);
  const byNeighbour = groupBy(sorted, ({ type }) => type);
  return byNeighbour.sort((left, right) => totalLinks(right) - totalLinks(left));
}

/** The name and the size of a type, as its box shows them. @param {Type} type */
const boxText = (type) =>
  [element("span", {}, type.name), element("small", {}, formatCount(type.instances))];

/** The box of a neighbouring type, which is a link to it. @param {Type} type */
function neighbourBox(type) {
  const box = typeLink(type);
  box.className = "node";
  box.title = type.name;
  box.style.setProperty("--hue", String(type.hue));
  box.replaceChildren(...boxText(type));
  return box;
}

/** The arrow for all links to or from one neighbour. @param {LinkCount[]} linkCounts */
function linkArrow(linkCounts) {
  const names = linkCounts.slice(0, MAX_LABELS).map(({ property }) => property.name).join(", ");
  const more = linkCounts.length > MAX_LABELS ? ` +${linkCounts.length - MAX_LABELS}` : "";
  const title = linkCounts
    .map(({ property, links }) => `${property.name}: ${formatCount(links)} links`)
    .join("\n");
  return element("div", { className: "arrow", title },
    element("span", {}, names + more), element("small", {}, formatCount(totalLinks(linkCounts))));
}

/**
 * One side of the diagram, with a row for each neighbour.
 * @param {LinkCount[][]} byNeighbour @param {"from" | "to"} side
 */
function diagramSide(byNeighbour, side) {
  const rows = byNeighbour.slice(0, MAX_NEIGHBOURS).map((linkCounts) => {
    const box = neighbourBox(linkCounts[0].type);
    const arrow = linkArrow(linkCounts);
    return element("li", {}, ...(side === "from" ? [box, arrow] : [arrow, box]));
  });
  const hiddenCount = byNeighbour.length - rows.length;
  const isAbridged = byId("omissions").textContent !== "";
  let note = "";
  if (hiddenCount) note = `and ${formatCount(hiddenCount)} more types`;
  else if (!rows.length) note = `No links ${side} any type${isAbridged ? " are listed" : ""}.`;
  return element("ul", { className: side, ariaLabel: `Links ${side}` },
    ...rows, note ? element("li", { className: "rest" }, hint(note)) : "");
}

/** The three columns of the diagram for the chosen type. @param {Type} type */
function diagram(type) {
  const centre = element("div", { className: "node centre" }, ...boxText(type));
  centre.style.setProperty("--hue", String(type.hue));
  const outgoing = propertiesOf(type).map((property) => property.linkCounts);
  const incoming = groupBy(linksTo(type), ({ property }) => property.iri);
  return [
    diagramSide(groupByNeighbour(incoming), "from"),
    centre,
    diagramSide(groupByNeighbour(outgoing), "to"),
  ];
}
