"use strict";
/* exported byId, count, size, make, hint, table, percent */

/** @param {string} id */
const byId = (id) => document.getElementById(id);
/** @param {number} number */
const count = (number) => number.toLocaleString("en");

/** A share that is 0% or 100% only if it is just that. @param {number} part @param {number} whole */
const percent = (part, whole) =>
  `${part === whole ? "100" : part < whole / 100 ? "<1" : Math.min(99, Math.round((100 * part) / whole))}%`;

/** @param {number} bytes */
function size(bytes) {
  const power = Math.floor(Math.log2(Math.max(bytes, 1)) / 10);
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power]}`;
}

// Strings among the children become text nodes, so nothing from the data is ever markup.
/** @param {string} tag @param {object} properties @param {(Node | string)[]} children */
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @param {string} text */
const hint = (text) => make("p", { className: "hint" }, text);

/** @param {string[]} titles @param {string[][]} rows */
function table(titles, rows, firstNumber = Infinity) {
  /** @param {string} tag @param {string[]} texts */
  const cells = (tag, texts) => texts.map((text, at) => make(tag, { className: at >= firstNumber ? "number" : "" }, text));
  return make("table", {}, make("tr", {}, ...cells("th", titles)), ...rows.map((row) => make("tr", {}, ...cells("td", row))));
}
