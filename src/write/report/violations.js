/* exported constraintRows, showViolations */

// Shows the constraints of the types' shapes, and the instances that break them. The page has these
// only if the job was given a tolerance, or was asked for the violations.

/**
 * @typedef {{instance: string, label: string | null, value: string, value_label: string | null}} Offender
 * @typedef {[string, string, number, number, Offender[]]} ConstraintFields
 * @typedef {{
 *   tolerance: number, violations: number, instances: number,
 *   most_telling: {
 *     type: string, type_name: string, instances: number, property_name: string, demand: string,
 *     broken_by: number, examples: Offender[]
 *   }[],
 *   out_of_place: {
 *     property_name: string, type: string, subjects: number, all_subjects: number,
 *     usual_types: string[]
 *   }[]
 * }} Validation
 */

/** @type {Map<number, {count: number, rows: ConstraintFields[]}>} */
const constraintsByType = new Map((stats.validation ? readSection("constraints") : [])
  .map(([number, count, rows]) => [number, { count, rows }]));

/** @param {Offender} offender */
function offenderRow({ instance, label, value, value_label: valueLabel }) {
  const isCount = /^\d+$/.test(value);
  const offence = isCount ? `${value} ${value === "1" ? "value" : "values"}` : valueLabel ?? value;
  return element("p", { className: "instance" },
    element("b", { title: instance }, label ?? instance), " has ",
    element("span", { title: value }, offence));
}

/** @param {string[]} titles @param {(Node | string)[][][]} rows Each cell is a list of its parts. */
function richTable(titles, rows) {
  const header = element("tr", {}, ...titles.map((title) => element("th", {}, title)));
  const body = rows.map((row) => element("tr", {}, ...row.map((cell) => element("td", {}, ...cell))));
  return element("table", { className: "constraints" }, header, ...body);
}

/** The part of the detail panel about a type's constraints. @param {Type} type */
function constraintRows(type) {
  if (!stats.validation) return [];
  const { count, rows } = constraintsByType.get(type.number) ?? {};
  if (!rows) return [hint("The page has no room for them. The .json output lists them.")];
  if (!count) return [hint("None. A type needs enough instances to tell a rule from chance.")];
  const cells = rows.map(([property, demand, support, brokenBy, examples]) => [
    [element("b", {}, property), `: ${demand}`, ...examples.map(offenderRow)],
    [formatCount(support)],
    [formatCount(brokenBy)],
  ]);
  const hiddenCount = count - rows.length;
  return [
    richTable(["Constraint", "Support", "Broken by"], cells),
    hiddenCount ? hint(`and ${formatCount(hiddenCount)} more, which the .json output lists`) : "",
  ];
}

/** Fills the section on the violations of all types. */
function showViolations() {
  if (!stats.validation) return;
  const { tolerance, violations, instances } = stats.validation;
  const typesByIri = new Map(types.map((type) => [type.iri, type]));
  const telling = stats.validation.most_telling.map((broken) => [
    // The dump-wide shape belongs to no type.
    [typesByIri.has(broken.type) ? typeLink(typesByIri.get(broken.type)) : broken.type_name],
    [element("b", {}, broken.property_name), `: ${broken.demand}`],
    [`${formatCount(broken.broken_by)} of ${formatCount(broken.instances)}`],
    broken.examples.map(offenderRow),
  ]);
  const outOfPlace = stats.validation.out_of_place.map((links) => [
    [element("b", {}, links.property_name)],
    [typeLink(typesByIri.get(links.type))],
    [`${formatCount(links.subjects)} of ${formatCount(links.all_subjects)}`],
    [links.usual_types.join(", ")],
  ]);
  const section = byId("violations");
  section.hidden = false;
  section.append(element("p", {}, `${formatCount(instances)} instances have ` +
    `${formatCount(violations)} violations of shapes with a tolerance of ${tolerance}.`));
  if (telling.length) {
    section.append(element("h3", {}, "The most telling first"),
      element("div", {}, richTable(["Type", "Constraint", "Broken by", "Examples"], telling)));
  }
  if (outOfPlace.length) {
    const titles = ["Property", "Seldom leads to", "Subjects", "Usually leads to"];
    section.append(element("h3", {}, "Links that are out of place"),
      element("div", {}, richTable(titles, outOfPlace)));
  }
}
