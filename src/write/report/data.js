/* exported stats, types, everything, propertiesOf, sourcesOf, searchedTerms */

// Decodes the lines that page_data.rs writes, and links the types to each other. Properties are
// most of the data, and are decoded only when they are shown.

/**
 * @typedef {{iri: string, name: string, instances: number}} Count
 * @typedef {{value: string, name: string, instances: number}} CommonValue
 * @typedef {Count & {
 *   direction: string, kinds: string[], triples?: number, maxCount?: number, commonValues: CommonValue[], ties: Tie[]
 * }} Property
 * @typedef {{iri: string, name: string, source: "stated" | "linked" | "profile", precision: number, recall: number}} ClassMatch
 * @typedef {Tile & {
 *   number: number, depth: number, supertypes: Type[], subtypes: Type[], class: ClassMatch | null, distinctive: string[],
 *   propertyCount: number, propertyFields: PropertyFields[], classCount: number, classes: Count[],
 *   examples: [string, string | null][], text?: string
 * }} Type
 * @typedef {{
 *   [count in "triples" | "instances" | "types" | "documents" | "skipped" | "mended" | "passed_over" | "failed" | "dropped" | "threads" | "memory_bytes"]: number
 * } & {
 *   skipped_lines: {file: string, line: number, reason: string, excerpt: string}[],
 *   failed_files: {file: string, reason: string, triples_kept: number}[],
 *   passed_over_files: {file: string, reason: string}[],
 *   stages: {name: string, seconds: number, peak_memory_bytes: number, peak_disk_bytes: number}[]
 * }} Stats
 *
 * @typedef {[string, string, ClassMatch["source"], [number, number]]} ClassFields
 * @typedef {[string, string, number, number[], ClassFields[] | null, number[], number, number]} TypeFields
 * @typedef {[number, number, number?, number?, number[]?, [number, number][]?, [string, string, number][]?]} PropertyFields
 * @typedef {[number, Type["examples"], PropertyFields[], [number, number][]]} DetailFields
 */

const dataLines = byId("data").textContent.split("\n").filter(Boolean);

/** The values between the line `#name` and the next such line. @param {string} name */
function readLines(name) {
  const rest = dataLines.slice(dataLines.indexOf(`#${name}`) + 1);
  const end = rest.findIndex((line) => line.startsWith("#"));
  return rest.slice(0, end < 0 ? undefined : end).map((line) => JSON.parse(line));
}

/** @type {Stats} */
const stats = JSON.parse(byId("stats").textContent);
/** @type {string[]} */
const words = readLines("words");
/** @type {Map<number, {iri: string, name: string}>} */
const terms = new Map(readLines("terms").map(([number, iri, name]) => [number, { iri, name }]));
/** @type {Tile & {depth: number}} */
const everything = { name: "All types", instances: 0, children: [], depth: -1 };
/** @type {Type[]} */
const types = [];

let huesGiven = 0;
/** Steps of the golden angle keep neighbours apart. */
const nextHue = () => (212 + 137.5 * huesGiven++) % 360;

/** @param {ClassFields} fields @returns {ClassMatch} */
const decodeClass = ([iri, name, source, [precision, recall]]) =>
  ({ iri, name, source, precision: precision / 100, recall: recall / 100 });

/** Its supertypes must have been added. @param {TypeFields} fields */
function addType([iri, name, instances, parents, match, distinctive, propertyCount, classCount]) {
  const supertypes = parents.map((number) => types[number]);
  const up = supertypes[0] ?? everything;
  // Below a type that has most of the dump, one colour would fill the map.
  const inheritsHue = up !== everything && up.instances <= stats.instances / 2;
  /** @type {Type} */
  const type = {
    iri, name, instances, supertypes, up, propertyCount, classCount,
    number: types.length,
    depth: up.depth + 1,
    hue: inheritsHue ? up.hue : nextHue(),
    class: match && decodeClass(match[0] ?? [iri, name, "stated", [100, 100]]),
    distinctive: distinctive.map((number) => words[number]),
    children: [], subtypes: [], propertyFields: [], classes: [], examples: [],
  };
  up.children.push(type);
  for (const supertype of supertypes) supertype.subtypes.push(type);
  types.push(type);
}

/** @param {PropertyFields} fields */
function decodeProperty([term, instances, triples, maxCount, kinds = [], targets = [], values = []]) {
  const { iri, name } = terms.get(term);
  /** @type {Property} */
  const property = {
    iri, name, instances, triples, maxCount,
    direction: triples === undefined ? "in" : "out",
    kinds: kinds.map((number) => words[number]),
    commonValues: values.map(([value, name, instances]) => ({ value, name, instances })),
    ties: [],
  };
  property.ties = targets.map(([target, links]) => ({ type: types[target], links, property }));
  return property;
}

/** @param {Type} type */
const propertiesOf = (type) => type.propertyFields.map(decodeProperty);

/** The IRIs and names of a type's listed properties and classes. @param {Type} type */
const searchedTerms = (type) => [...type.propertyFields.map(([term]) => terms.get(term)), ...type.classes];

/** The listed links that lead to a type. @param {Type} target */
function sourcesOf(target) {
  /** @type {Tie[]} */
  const ties = [];
  for (const type of types) {
    for (const fields of type.propertyFields) {
      const links = fields[5]?.find((pair) => pair[0] === target.number)?.[1];
      if (links) ties.push({ type, links, property: terms.get(fields[0]) });
    }
  }
  return ties;
}

/** @param {DetailFields} fields */
function addDetails([number, examples, properties, classes]) {
  const type = types[number];
  type.examples = examples;
  type.classes = classes.map(([term, instances]) => ({ ...terms.get(term), instances }));
  type.propertyFields = properties;
}

readLines("types").forEach(addType);
readLines("details").forEach(addDetails);
for (const type of [everything, ...types]) type.children.sort((a, b) => b.instances - a.instances);
