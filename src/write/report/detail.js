/* exported detail */

// Builds the detail panel, which describes the chosen type: its place in the hierarchy, examples,
// its properties, and the classes that the dump states for its instances.

/** The panel lists at most this many supertypes, and as many subtypes. */
const MAX_RELATED = 30;
/** A property lists at most this many types that it leads to. */
const MAX_TARGETS = 3;

/** @param {(Node | string)[]} parts */
const withCommas = (parts) => parts.flatMap((part) => [", ", part]).slice(1);

/**
 * A row with a label, and a bar that shows `part` as a share of `whole` instances.
 * @param {(Node | string)[]} label @param {string} tooltip
 * @param {number} part @param {number} whole
 */
function shareRow(label, tooltip, part, whole, className = "") {
  const fill = element("div", { className: `fill ${className}` });
  fill.style.width = `${(100 * part) / whole}%`;
  const title = `${tooltip}\n${formatCount(part)} instances`;
  return element("div", { className: "share", title },
    element("span", {}, ...label),
    element("div", { className: "track" }, fill),
    element("span", { className: "number" }, formatPercent(part, whole)));
}

/**
 * A property's bar, followed by the types that it leads to and by its commonest values.
 * @param {Property} property @param {Type} type
 */
function propertyRows(property, type) {
  const { iri, name, direction, instances, kinds, maxCount, commonValues } = property;
  const tooltip = [iri, ...kinds].join("\n");
  const cardinality = maxCount > 1 ? element("small", {}, ` up to ${formatCount(maxCount)}`) : "";
  const targets = mostSpecific(property.linkCounts).slice(0, MAX_TARGETS).map((target) =>
    element("span", { title: `${formatCount(target.links)} links` },
      typeLink(target.type), ` ${formatPercent(target.links, property.triples)}`));
  const values = commonValues.map((value) =>
    element("span", { title: value.value },
      element("q", {}, value.name), ` ${formatPercent(value.instances, type.instances)}`));
  return [
    shareRow([name, cardinality], tooltip, instances, type.instances, direction),
    targets.length
      ? element("p", { className: "aside targets" }, "→ ", ...withCommas(targets))
      : "",
    values.length ? element("p", { className: "aside values" }, ...withCommas(values)) : "",
  ];
}

/** A sentence that says which class a type matches, and how well. @param {Type} type */
function classMatchText(type) {
  const match = type.class;
  if (!match) return [element("span", { className: "badge" }, "new"), " No class matches it."];
  if (match.iri === type.iri) return ["It is a class that the dump states."];
  const basis = {
    stated: "the stated class",
    linked: "the linked class",
    profile: "by its properties the class",
  };
  return [
    `Matches ${basis[match.source]} `,
    element("b", { title: match.iri }, match.name),
    ` with precision ${match.precision.toFixed(2)} and recall ${match.recall.toFixed(2)}.`,
  ];
}

/** A paragraph of links to types, or nothing. @param {string} title @param {Type[]} related */
function relatedTypes(title, related) {
  if (!related.length) return "";
  const links = related.slice(0, MAX_RELATED).map(typeLink);
  const hiddenCount = related.length - links.length;
  const more = hiddenCount ? ` and ${formatCount(hiddenCount)} more` : "";
  return element("p", {}, title, ...withCommas(links), more);
}

/** Rows under a heading, or nothing. @param {string} title @param {(Node | string)[]} rows */
const withHeading = (title, rows) => (rows.length ? [element("h3", {}, title), ...rows] : []);

/** @param {Type["examples"][number]} example */
const exampleRow = ([instance, label]) => element("p", { className: "instance" },
  label ? element("b", {}, `${label} `) : "", element("span", { className: "iri" }, instance));

/** A note on what the page had no room for. @param {number} count @param {string} noun */
const omissionNote = (count, noun) =>
  (count ? hint(`and ${formatCount(count)} rarer ${noun}, which the .json output lists`) : "");

/** The contents of the panel. @param {Type} type */
function detail(type) {
  /** @param {"in" | "out"} direction */
  const rowsOfProperties = (direction) => propertiesOf(type)
    .filter((property) => property.direction === direction)
    .flatMap((property) => propertyRows(property, type));
  const { distinctive, classes } = type;
  return [
    element("h2", {}, type.name),
    element("p", { className: "iri" }, type.iri),
    element("p", {}, `${formatCount(type.instances)} instances. `, ...classMatchText(type)),
    relatedTypes("Subtype of ", type.supertypes),
    relatedTypes("Subtypes: ", type.subtypes),
    distinctive.length ? element("p", {}, `Set apart by ${distinctive.join(", ")}.`) : "",
    ...withHeading("Typical examples", type.examples.map(exampleRow)),
    ...withHeading("Properties, their targets and commonest values", rowsOfProperties("out")),
    ...withHeading("Constraints", constraintRows(type)),
    ...withHeading("Is the object of", rowsOfProperties("in")),
    omissionNote(type.propertyCount - type.propertyFields.length, "properties"),
    element("h3", {}, "Stated classes"),
    ...classes.map(({ iri, name, instances }) => shareRow([name], iri, instances, type.instances)),
    type.classCount
      ? omissionNote(type.classCount - classes.length, "classes")
      : hint("None of its instances has one."),
  ];
}
