/* exported readSection, stats, types, rootTile, propertiesOf, linksTo, searchedTerms */

// Decodes the data that is embedded in the page into `stats` and `types`.
//
// page_data.rs writes the data as sections, each with a line such as `#types` and then one JSON
// value per line. Repeated strings are written once, in `#words` and `#terms`, and are referred to
// by number. Properties are most of the data, so they are decoded only when they are shown.

/**
 * A class or a property, with the number of a type's instances that have it.
 * @typedef {{iri: string, name: string, instances: number}} Count
 * @typedef {{value: string, name: string, instances: number}} CommonValue
 * @typedef {Count & {
 *   direction: string, kinds: string[], triples?: number, maxCount?: number,
 *   commonValues: CommonValue[], linkCounts: LinkCount[]
 * }} Property
 */

/**
 * The class that agrees best with a type, and how well.
 * @typedef {{
 *   iri: string, name: string, source: "stated" | "linked" | "profile",
 *   precision: number, recall: number
 * }} ClassMatch
 */

/**
 * A type that statix has found. `number` is its index in `types`. It may have several supertypes,
 * and the first is its `parent` in the tree. The counts include what the page has no room to list.
 * Each example is an instance and its label.
 * @typedef {Tile & {
 *   number: number, depth: number, supertypes: Type[], subtypes: Type[],
 *   class: ClassMatch | null, distinctive: string[],
 *   propertyCount: number, propertyFields: PropertyFields[], classCount: number, classes: Count[],
 *   examples: [string, string | null][], searchText?: string
 * }} Type
 */

/**
 * The part of the job's statistics that the page shows.
 * @typedef {{
 *   [count in "triples" | "instances" | "types" | "documents" | "skipped" | "mended" |
 *     "passed_over" | "failed" | "dropped" | "threads" | "memory_bytes"]: number
 * } & {
 *   validation?: Validation,
 *   skipped_lines: {file: string, line: number, reason: string, excerpt: string}[],
 *   failed_files: {file: string, reason: string, triples_kept: number}[],
 *   passed_over_files: {file: string, reason: string}[],
 *   stages: {name: string, seconds: number, peak_memory_bytes: number, peak_disk_bytes: number}[]
 * }} Stats
 */

/**
 * The arrays as they are written. The function that decodes each one names its fields.
 * @typedef {[string, string, ClassMatch["source"], [number, number]]} ClassFields
 * @typedef {[
 *   string, string, number, number[], ClassFields[] | null, number[], number, number
 * ]} TypeFields
 * @typedef {[
 *   number, number, number?, number?, (number | string)[]?, [number, number][]?,
 *   [string, string, number][]?
 * ]} PropertyFields
 * @typedef {[number, Type["examples"], PropertyFields[], [number, number][]]} DetailFields
 */

const dataLines = byId("data").textContent.split("\n").filter(Boolean);

/** The values between the line `#name` and the next such line. @param {string} name */
function readSection(name) {
  const following = dataLines.slice(dataLines.indexOf(`#${name}`) + 1);
  const end = following.findIndex((line) => line.startsWith("#"));
  return following.slice(0, end < 0 ? undefined : end).map((line) => JSON.parse(line));
}

/** @type {Stats} */
const stats = JSON.parse(byId("stats").textContent);
/** @type {string[]} */
const words = readSection("words");
/** The properties and classes. @type {Map<number, {iri: string, name: string}>} */
const terms = new Map(
  readSection("terms").map(([number, iri, name]) => [number, { iri, name }]),
);
/** The parent of the top-level types. @type {Tile & {depth: number}} */
const rootTile = { name: "All types", instances: 0, children: [], depth: -1 };
/** All types, each after its supertypes. @type {Type[]} */
const types = [];

const FIRST_HUE = 212;
const GOLDEN_ANGLE = 137.5;
let huesGiven = 0;
/** A new hue. Steps of the golden angle keep successive hues far apart. */
const nextHue = () => (FIRST_HUE + GOLDEN_ANGLE * huesGiven++) % 360;

/** @param {ClassFields} fields @returns {ClassMatch} */
const decodeClass = ([iri, name, source, [precision, recall]]) =>
  ({ iri, name, source, precision: precision / 100, recall: recall / 100 });

/** Appends a type to `types`, which must already have its supertypes. @param {TypeFields} fields */
function addType([iri, name, instances, parents, match, distinctive, propertyCount, classCount]) {
  const supertypes = parents.map((number) => types[number]);
  const parent = supertypes[0] ?? rootTile;
  // A subtype has its parent's colour, unless that colour would then fill most of the map.
  const inheritsHue = parent !== rootTile && parent.instances <= stats.instances / 2;
  /** @type {Type} */
  const type = {
    iri, name, instances, supertypes, parent, propertyCount, classCount,
    number: types.length,
    depth: parent.depth + 1,
    hue: inheritsHue ? parent.hue : nextHue(),
    // An empty list means that the type is itself a stated class.
    class: match && decodeClass(match[0] ?? [iri, name, "stated", [100, 100]]),
    distinctive: distinctive.map((number) => words[number]),
    children: [], subtypes: [], propertyFields: [], classes: [], examples: [],
  };
  parent.children.push(type);
  for (const supertype of supertypes) supertype.subtypes.push(type);
  types.push(type);
}

/** @param {PropertyFields} fields */
function decodeProperty(fields) {
  const [term, instances, triples, maxCount, kinds = [], targets = [], values = []] = fields;
  const { iri, name } = terms.get(term);
  /** @type {Property} */
  const property = {
    iri, name, instances, triples, maxCount,
    direction: triples === undefined ? "in" : "out",
    kinds: kinds.map((kind) => (typeof kind === "number" ? terms.get(kind).iri : kind)),
    commonValues: values.map(([value, name, instances]) => ({ value, name, instances })),
    linkCounts: [],
  };
  property.linkCounts = targets.map(([target, links]) =>
    ({ type: types[target], links, property }));
  return property;
}

/** @param {Type} type */
const propertiesOf = (type) => type.propertyFields.map(decodeProperty);

/** The IRIs and names of a type's listed properties and classes. @param {Type} type */
const searchedTerms = (type) =>
  [...type.propertyFields.map(([term]) => terms.get(term)), ...type.classes];

/** The links from each type to `target`, as far as the page lists them. @param {Type} target */
function linksTo(target) {
  /** @type {LinkCount[]} */
  const linkCounts = [];
  for (const type of types) {
    for (const [term, , , , , targets] of type.propertyFields) {
      const [, links] = targets?.find(([number]) => number === target.number) ?? [];
      if (links) linkCounts.push({ type, links, property: terms.get(term) });
    }
  }
  return linkCounts;
}

/** @param {DetailFields} fields */
function addDetails([number, examples, properties, classes]) {
  const type = types[number];
  type.examples = examples;
  type.classes = classes.map(([term, instances]) => ({ ...terms.get(term), instances }));
  type.propertyFields = properties;
}

readSection("types").forEach(addType);
readSection("details").forEach(addDetails);
for (const type of [rootTile, ...types]) {
  type.children.sort((left, right) => right.instances - left.instances);
}
